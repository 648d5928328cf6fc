"""Units as exports spell them, turned into one ASCII spelling each."""

import re
import unicodedata
from functools import lru_cache

_PER = {"h": "h hr hour uur std u", "min": "min m minute mn", "s": "s sec second"}
_AMOUNTS = {"m3": "m3 cbm", "L": "l lt ltr liter litre liters litres dm3", "kg": "kg", "gal": "gal gallons", "t": "t"}
_SPELLINGS = {
    "degC": "°c degc c celsius °celsius degreesc degreec degreescelsius degreecelsius gradc oc øc ¡c ?c *c ºc cel",
    "degF": "°f degf f fahrenheit °fahrenheit degreesf degreef degreesfahrenheit of øf ¡f ?f *f ºf",
    "K": "k kelvin °k",
    "%": "% percent pct %rh rh%",
    "gpm": "gpm usgpm gal/min gallonsperminute",
    "L/min": "lpm",
    "L/h": "lph",
    "L/s": "lps",
    "m3/h": "m3h cmh m3ph",
    "m3": "m3",
    "L": "l liter litre liters litres",
}
_KNOWN = (
    {
        f"{amount}{joint}{time}": f"{amount_unit}/{time_unit}"
        for amount_unit, amounts in _AMOUNTS.items()
        for amount in amounts.split()
        for time_unit, times in _PER.items()
        for time in times.split()
        for joint in ("/", "per")
    }
    | {spelling: unit for unit, spellings in _SPELLINGS.items() for spelling in spellings.split()}
    | {
        unit.lower(): unit
        for unit in re.split(
            " ",
            "W kW MW Wh kWh MWh kJ MJ GJ Btu kBtu Btu/h kBtu/h MBH kVA kVAh kvar kvarh V mV A mA Hz rpm Pa hPa kPa MPa "
            "bar mbar psi inH2O ppm lux cfm gph gal kg lb/h m/s W/m2 mg/L uS/cm mm m s min h",
        )
    }
)
_BRACKETS = re.compile(r"\(([^()]*)\)|\[([^\[\]]*)\]|\{([^{}]*)\}")
_SIGNED = re.compile(r"(?:Â?[°º˚\ufffd]\s?[CF]|[℃℉]|(?i:deg(?:rees?)?[ ._]{0,2}[CF]))(?![A-Za-z])")
_SUFFIX = re.compile(r"(?:\s+in\s+|\s*,\s*|\s+/\s+|[\s_]+)(?=([^\s,]+)\s*$)")


@lru_cache(maxsize=4096)
def known_unit(text: str) -> str | None:
    text = text.replace("Â", "").replace("˚", "°").replace("\ufffd", "°").strip(" ()[]")
    key = re.sub(r"[\s_.^-]|\*\*", "", unicodedata.normalize("NFKC", text).lower().replace("μ", "u"))
    return "mW" if text == "mW" else _KNOWN.get(key)


def stated_unit(text: str) -> str | None:
    """The unit in a place that holds only units, even if it is not a known one."""
    plain = unicodedata.normalize("NFKD", text).replace("μ", "u").replace("°", "deg").encode("ascii", "ignore")
    return known_unit(text) or plain.decode().strip(" ()[]-") or None


def split_unit(heading: str) -> tuple[str, str | None]:
    """A heading without its unit, and the unit. A lone letter counts only in brackets: 'Riser C' has none."""
    found = [(m.span(), known_unit(m[0][1:-1])) for m in _BRACKETS.finditer(heading)][::-1]
    found = [(span, unit) for span, unit in found if unit != "A"]
    found += [(m.span(), known_unit(m[0])) for m in _SIGNED.finditer(heading)]
    before_brackets = re.sub(r"\s*\([^()]*\)\s*$", "", heading)
    for match in _SUFFIX.finditer(before_brackets):
        word = match[1]
        if (len(word) > 1 or word == "%" or "," in match[0]) and word.lower() not in ("min", "of", "oc", "pa", "ma"):
            found.append(((match.start(), len(before_brackets)), known_unit(word)))
    for (start, end), unit in found:
        if unit:
            return f"{heading[:start].rstrip(' ,_/')} {heading[end:].strip()}".removesuffix("()").strip(), unit
    return heading, None
