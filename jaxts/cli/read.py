"""``jaxts read``."""

from jaxts.cli import exits
from jaxts.cli.jobs import read_input
from jaxts.cli.options import InputFile, InputOptions, OutputOptions
from jaxts.cli.pictures import write_pictures


def read(
    file: InputFile, /, *, out: OutputOptions | None = None, reading: InputOptions | None = None
) -> int:
    """Show a file as jaxts reads it: unique_id,ds,y, with a row for every period."""
    from jaxts.cli.destinations import check_destinations, write
    from jaxts.reading import values_table

    out = out or OutputOptions()
    check_destinations([file], out)
    collection = read_input(file, reading)
    write_pictures("read", collection, None, {}, file=file, reading=reading, out=out)
    write(values_table(collection), out.output, out.format)
    return exits.SUCCESS
