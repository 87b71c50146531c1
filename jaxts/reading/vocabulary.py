"""The words by which columns, rows and months are known, in the commoner Latin-script languages."""

import re
import unicodedata
from collections.abc import Hashable
from functools import lru_cache

# Each in order of preference.
ID_NAMES = ("unique_id", "id", "series", "series_id", "item_id", "name", "variable")
VALUE_NAMES = (
    *("y", "value", "values", "obs_value", "target", "observation_value"),
    *("wert", "valeur", "valor", "valore", "waarde"),
)
ENGLISH_TIME_NAMES = (
    *("ds", "date", "dates", "observation_date", "datetime", "timestamp", "time", "time_period"),
    *("period", "year", "quarter", "month", "week", "day", "t", "step", "index"),
)
COUNTER_NAMES = ("t", "step", "index")
PART_NAMES = {
    "year": ("year", "years", "yr", "yyyy", "jahr", "annee", "ano", "anno", "jaar", "fiscal_year"),
    "month": ("month", "mon", "mo", "mm", "monat", "mois", "mes", "mese", "maand"),
    "quarter": ("quarter", "qtr", "quartal", "trimestre", "kwartaal"),
    "half": ("half", "semester", "halbjahr", "semestre"),
    "week": ("week", "wk", "iso_week", "woche", "kw", "semaine", "semana"),
    "period": ("period", "periode", "periodo"),
    "day": ("day", "dd", "dy", "tag", "jour", "dia", "giorno", "dag"),
    "hour": ("hour", "hr", "hh", "stunde", "heure", "hora"),
    "minute": ("minute",),
}
TIME_NAMES = (
    *ENGLISH_TIME_NAMES,
    *("datum", "fecha", "zeit", "zeitraum", "periode", "periodo", "ref_date", "date_time"),
    *("yearmonth", "year_month", "yyyymm", "yyyymmdd"),
    *PART_NAMES["year"],
    *("monat", "mois", "mes", "mese", "maand", "quartal", "trimestre"),
)

ROW_NUMBER_NAME = re.compile(
    r"(row|line|obs|record|serial|s|sl|sr|lfd)?_?(no|nr|num|number|id|names?)?"
    r"|n|i|idx|index|level_0|unnamed_0|zeile"
)
CODE_NAME = re.compile(r"(.*_)?(id|code|key|ticker|mnemonic|symbol|iso\d?|sku)|..id|id[a-z]{4}")
FLAG_NAME = re.compile(r"(.*_)?(flags?|status|footnotes?|footnote_codes|qualifiers?)(_\d+)?|codes")
SPREADSHEET_ERROR = re.compile(r"#[A-Z/0]+[!?]|#N/A|#{4,}")
TOTAL_LABEL = re.compile(
    r"(grand_|sub_?|annual_|\d{4}_)?(totals?|totale|totaal|sum|summe|somme|gesamt|insgesamt"
    r"|average|avg|mean|median|min|max|minimum|maximum|count|moyenne|mittelwert|durchschnitt)(_.*)?"
)
NOTE_LABEL = re.compile(
    r"(data_|last_|next_)?(sources?|notes?|footnotes?|quelle|fuente|fonte|stand|copyright|author"
    r"|updated?|export(ed)?|generated|created|downloaded|extracted|printed|release|retrieved"
    r"|units?|einheit|frequency|currency|scale|comments?|report|rows|records|version)(_.*)?"
)

_MONTHS = (
    "january januar janner janvier enero gennaio janeiro januari",
    "february februar fevrier febrero febbraio fevereiro februari",
    "march marz maerz mrz mars marzo marco maart mrt marts",
    "april avril abril aprile",
    "may mai mayo maggio maio mei maj",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus augusti",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro desember",
)
MONTH_NUMBERS = {
    name[:length]: number
    for number, names in enumerate(_MONTHS, start=1)
    for name in names.split()
    for length in (3, 4, len(name))
    if name[:length] != "jui"  # Both juin and juillet.
}


def folded(text: str) -> str:
    """Return text in lower case, without accents or typographic variants."""
    if text.isascii():
        return text.lower()
    letters = unicodedata.normalize("NFKD", text.casefold())
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


@lru_cache(maxsize=4096)
def spelling(name: Hashable) -> str:
    """Return a name as the lists here spell it: "Unique ID:" becomes unique_id."""
    return re.sub(r"[\s_.:#°-]+", "_", folded(str(name))).strip("_")


def is_note(cell: str) -> bool:
    """Tell whether a row that starts with this cell speaks about the table."""
    if SPREADSHEET_ERROR.fullmatch(cell):
        return False
    is_marked = cell.endswith(":") or cell.startswith(("#", "*", "©", "`", "//", "__"))
    return is_marked or NOTE_LABEL.fullmatch(spelling(cell)) is not None


def attribute_key(label: Hashable) -> str:
    """Return the key in `Series.attributes` for a row's or a column's label."""
    return str(label).strip().removesuffix(":").strip().lower()
