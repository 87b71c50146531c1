// Ticks and labels for numbers and times. Dates are milliseconds on a clock without a zone.

const DAY = 86400000;
const MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(" ");
const CLOCK_STEPS = [1, 5, 15, 60, 300, 900, 3600, 10800, 21600, 43200].map((s) => s * 1000);

function numberText(value) {
  const size = Math.abs(value);
  if (size && (size >= 1e15 || size < 1e-5)) return Number(value.toPrecision(12)).toExponential();
  return (value || 0).toLocaleString("en", { maximumSignificantDigits: 14 });
}

function timeText(time, unit) {
  if (unit === "count") return String(time);
  const [day, clock] = new Date(time).toISOString().split("T");
  return unit === "day" ? day : `${day} ${clock.replace(/(:00)?\.000Z$|Z$/, "")}`;
}

function roundStep(least) {
  const power = 10 ** Math.floor(Math.log10(least));
  return power * [1, 2, 5, 10].find((factor) => factor * power >= least);
}

function multiples(step, low, high) {
  const first = Math.ceil(low / step);
  const length = Math.min(Math.floor(high / step) - first + 1, 100);
  return Array.from({ length }, (_, index) => (first + index) * step);
}

function numberTicks(low, high, most) {
  return multiples(roundStep((high - low) / most), low, high).map((at) => [at, numberText(at)]);
}

function monthTicks(low, high, step) {
  const month = (time) => new Date(time).getUTCFullYear() * 12 + new Date(time).getUTCMonth();
  return multiples(step, month(low), month(high))
    .map((index) => {
      const year = Math.floor(index / 12);
      const label = step < 12 ? `${MONTHS[index % 12]} ${year}` : String(year);
      return [new Date(0).setUTCFullYear(year, index % 12, 1), label];
    })
    .filter(([at]) => at >= low);
}

function timeTicks(low, high, most, unit) {
  const least = (high - low) / most;
  const labelled = (step) => multiples(step, low, high).map((at) => [at, timeText(at, unit)]);
  if (unit === "count") return labelled(Math.max(1, roundStep(least)));
  const months = least / (30.44 * DAY);
  if (months > 6) return monthTicks(low, high, 12 * Math.max(1, roundStep(months / 12)));
  if (months > 0.5) return monthTicks(low, high, [1, 2, 3, 6].find((step) => step >= months));
  const days = [1, 2, 7, 14, 28].map((count) => count * DAY);
  const steps = unit === "day" ? days : [...CLOCK_STEPS, ...days];
  return labelled(steps.find((step) => step >= least * (unit === "day" ? 1 : 1.4)));
}
