"""The words in which laboratories and historians name their columns and qualify their results.

As for registers, a value lets a row be used only if all of it is known, and one known word is
enough to rule the row out. Anything else is for the user's meanings to explain.
"""

import functools
import re

from cpsched.files.tables.columns import Schema
from cpsched.files.tables.headings import words
from cpsched.files.tables.meanings import IGNORE, NEGATIVE, POSITIVE, UNUSABLE, USABLE
from cpsched.files.tables.times import COMPLAINT_TIMES, TIME_COLUMNS

UNDER, OVER, FOUND, AWAITED = "under", "over", "found", "awaited"
"""What a cell can say besides a meaning: under its number, over it, some amount, or nothing yet."""

_SAMPLE = "(sample|sampling|monitoring|incident|customer|service|street|full)?"
_ID = "(id|identifier|name|code|no|number|ref|description)?"
_OF_RESULT = "(result|value|sample|data|lab|final|reported|test|measure|tag|opc|qa|qc|analysis)*"
_CODE = r"s?(code|cd|text|name|desc|description)?\d?"
_AMOUNT = "(results?|value|conc|concentration|reading|measurement|amount)"
_LIMIT = "(reporting|report|detection|quantitation|quantification)?(limit|level)"
_TEXT = "(measure|value|numeric|num|text|formatted)*"
COLUMNS = {
    "node": f"(model)?(node|junction){_ID}",
    "place": f"place {_SAMPLE}(location|site|point|station|sensor|tap|asset|hydrant){_ID} "
    f"tag{_ID} {_SAMPLE}address where",
    "x": "geometryx x easting longitude lon long",
    "y": "geometryy y northing latitude lat",
    **TIME_COLUMNS,
    "logged": COMPLAINT_TIMES,
    "limit": f"(lab|lower|minimum|sample)?report(ing)?(limit|level){_TEXT} (m?rl|pql|loq){_TEXT} "
    f"(method|lower)?(detection|quantitation|quantification)(limit|level){_TEXT} "
    f"(m?dl|lod|limitofdetection){_TEXT}",
    "limit_unit": f"(method)?({_LIMIT}|m?[dr]l|lod)units?{_CODE}",
    "undetected": "(is)?(lessthan|below|under|nondetect|notdetect|censored).* (nd|bm?[dr]l)(flag)?",
    "result": f"{_OF_RESULT}(numeric|text|analytical|measured)?{_AMOUNT}({_TEXT}|level) "
    "cij finding outcome",
    "detected": "(is)?(detect(ed|ion)?|positive|presence(absence)?|present|alarm)"
    "(flag|yn|ind|indicator)?",
    "unit": f"{_OF_RESULT}(conc|concentration|eng|engineering)?(unit|uom)s?"
    f"(ofmeasure(ment)?)?{_CODE}",
    "analyte": "(analyte|parameter|param|determinand|characteristic|constituent|compound|chemical"
    "|contaminant|substance|variable|test|analysis)(name|desc|description)? "
    "(complaint|problem|request)(type|category) (analyte|parameter|determinand)(code|cd|id)",
    "doubted": "(is)?(questionable|suspect|rejected|invalid|bad|qc|qcsample|blank)",
    "trusted": "(is)?(valid|good|reportable(result)?)",
    "quality": f"{_OF_RESULT}(quality|validity|integrity|(approval|validation)?status)"
    f"(flag)?{_CODE}",
    "qualifier": f".*(qualifier|qual|flag){_CODE} q {_OF_RESULT}(sign|prefix|remarkc(o?de?)"
    f"|detectioncondition|censor(ing)?){_CODE}",
    "kind": f"(sample|activity|qa|qc|qaqc|result)+(type|class|purpose|category|kind){_CODE} "
    f"(sample)?(matrix|medium|media)(type)?{_CODE}",
}
"""By role, headings without case, spaces, brackets or unit, the likeliest first."""
LOOSE_COLUMNS = {
    "analyte": "(?!.*(group|class|method)).*(analyte|param|determinand|constituent|substance).*",
    "qualifier": "(?!.*(by|date|time|method|limittype)$)"
    ".*(detect|lo[dq]$|mdl|valid|qual|flag|qc|censor|modifier).*",
}
"""Headings that are not known, but sound as if they change what a result means."""
QUALIFYING = ("qualifier", "quality", "kind", "detected", "undetected", "doubted", "trusted")
"""The roles whose every value must be understood."""
ANSWERS = {
    "detected": (FOUND, UNDER),
    "undetected": (UNDER, USABLE),
    "doubted": (UNUSABLE, USABLE),
    "trusted": (USABLE, UNUSABLE),
}
"""What yes and no say, in the roles that hold them."""
NAMED_RESULT = re.compile(".+(results?|conc|concentration)|.*(coliform|ecoli).*")
OF_A_CATEGORY = re.compile(
    "(call|complaint|problem|service|sub)?(descriptor|reason|(sub)?category|issue|subject|nature"
    "|problem|topic|type)(name|code|type)?|servicename"
)
"""Headings under which a log says what each call was about."""
OF_COMPLAINTS = re.compile(r"complain|descriptor|servicerequest|requesttype|caller|^311|311$")
_INDICATOR = re.compile(
    r"\b(chlorine|chloramines?|monochloramine|residual|f?cl2|turb(idity)?|ph|cond(uctivity)?"
    r"|conductance|temp(erature)?|orp|redox|oxygen|toc|organic carbon|uv ?254|pressure|flow"
    r"|alkalinity|hardness|chlore?|cloro|fac|[ft]rc|(free|total) cl|cl (free|total|res))\b"
)
ABOUT_AN_INDICATOR = re.compile(
    r"(?i:chlorine|chloramine|cl2|residual|turbidity|conductivity)|\b(pH|TOC|ORP)\b"
)
"""Those that are beyond doubt in a title or a file's name."""

WQX = Schema(
    "WQX and the Water Quality Portal",
    signatures=(
        *("activitystartdate characteristicname", "activitystartdate resultcharacteristic"),
        "activitystartdatetime resultcharacteristic",
    ),
    columns={
        "owner": "org(anization)?identifier",
        "x": "(activity)?locationlongitude(measure)?",
        "y": "(activity)?locationlatitude(measure)?",
        "analyte": "resultcharacteristic",
        "result": "resultmeasure(value)?",
        "limit": "detectionquantitationlimitmeasuremeasurevalue detectionlimitmeasurea "
        "resultdetection(quantitation)?limit(measure|value)",
        "limit_unit": "detectionquantitationlimitmeasuremeasureunitcode detectionlimitmeasureunita "
        "resultdetection(quantitation)?limitunit",
        "quality": "result(measure)?status(id|identifier)",
        "kind": "activitymedia(name)?",
        IGNORE: "resultvaluetype(name)? activitystartdatetimeutc",
    },
)
SDWIS = Schema(
    "SDWIS",
    signatures=("pscode", "pwsid analytecode", "pwsid analytename"),
    columns={"place": "pscode", "limit": "reportinglevel detectionlimitvalue dlr"},
)
SCHEMAS = (WQX, SDWIS)

_LIMITS = "(m?[dr]l|lo[dq]|pql)"
_IN_RESULTS = {
    POSITIVE: "positive|pos|yes|y|true|alarm|hit|(customer )?complaint|contaminated|fail(ed)?"
    "|unsatisfactory",
    NEGATIVE: "negative|neg|no|n|false|no (alarm|complaint)|clean|clear|normal|ok|pass(ed)?"
    "|satisfactory",
    FOUND: "p",
    UNDER: "a",
    OVER: "tntc|too numerous to count",
}
_PHRASES = {
    UNDER: "n ?d|(not|non|none|no|un) ?detect(ed|ion)?( at \\w+ limit)?|not present|absen(t|ce)"
    f"|b{_LIMITS}|less than( {_LIMITS})?|below( [\\w ]+)? (limit|level|detection)|below {_LIMITS}",
    OVER: "greater than|(present )?above [\\w ]+ (limit|range)",
    FOUND: "detect(ed|ion)?( not quantified)?|dnq|presen(t|ce)( below \\w+ limit)?|trace"
    "|present ql|between inst detect and quant limit",
    AWAITED: "pending|awaited|awaiting|tbd|in progress|not (sampled|tested|analy[sz]ed|reported)"
    "|no (result|data|sample)",
    UNUSABLE: "(bad|uncertain)( [\\w ]+)?|questionable|doubtful|suspect|reject(ed)?|invalid|void"
    "|cancell?ed|stale|offline|fault|error|(comm|calc) fail(ed|ure)?|i o timeout|shutdown"
    "|maintenance|out of service|cal(ibrati(on|ng))?|systematic contamination",
}
_IN_REMARKS = {
    UNUSABLE: r"\b(invalid(ated)?|rejected|void(ed)?|do not use|disregard)\b",
    UNDER: rf"\b(no[nt].?detect|nd\b|negative$)|(\b(below|under|less than|half|1/2) |<)"
    rf".*\b(limit|detection|{_LIMITS}\b)",
}
_NO_OBJECTION = (
    "good|ok|valid(ated)?|normal|accepted|approved|final|preliminary|provisional|historical"
    "|complete(d)?|estimated|actual|equals?|non specific"
)
_NOT_OF_THE_NETWORK = re.compile(r"\b(blanks?|spiked?|fortified|lcsd?|msd)\b|^qc$")
_CONTROL = re.compile(r"\b(control|q[ac]|standard|reference|surrogate|lcsd?|msd?|[efmt]b|sur)\b")
_REPLICATE = re.compile(r"\b(dup|duplicate|replicate|split)\b")
_OF_THE_NETWORK = re.compile(
    r"\b(samples?|routine|grab|regular|operational|compliance|regulatory|repeat|resample|special"
    r"|confirmation|investigat\w+|follow up|emergency|incident|complaint|original|field|msr|obs"
    r"|(drinking|potable|finished|treated|tap)? ?water|aqueous|distribution|rt|rp|sp|co|tg|trg|fd"
    rf"|dw|n|{_NO_OBJECTION})\b"
)
# The letters of the EPA's contract laboratories, which WQX lists in their combinations: detected in
# the blank, diluted, estimated, held too long, undetected and rejected.
_CODES = {
    UNUSABLE: "u?r",
    UNDER: f"<=?|\u2264|lt|nd|k|<{_LIMITS}|b{_LIMITS}|[bdhj]{{0,2}}u[bdhj]{{0,2}}",
    OVER: ">=?|\u2265|gt",
    USABLE: "=|eq|(?!bd)[bdehj]{1,3}[-+]?",
}
_OPC_GOOD, _OPC_DOUBTFUL = range(192, 220), range(1, 96)


@functools.lru_cache(maxsize=4096)
def says(cell: str, role: str) -> str:
    """Return what ``cell`` says in a column of this ``role``, or nothing if it is not understood.

    That is one of the meanings of values, or ``UNDER``, ``OVER``, ``FOUND`` or ``AWAITED``.
    """
    text = " ".join(words(cell[:200].lower()))
    if role == "kind":
        return _of_kind(text)
    phrase = _first(_PHRASES, text)
    if role == "result":
        is_limit = re.fullmatch(f"< ?{_LIMITS}|u", cell.lower())
        return UNDER if is_limit else _first(_IN_RESULTS, text) or phrase
    if phrase or re.fullmatch(f"(({_NO_OBJECTION}) ?)+", text):
        return phrase or USABLE
    if role == "quality":  # where U may be "uncertain", and 0 is good to some and bad to others
        number = int(text) if text.isdecimal() else -1
        return USABLE if number in _OPC_GOOD else UNUSABLE if number in _OPC_DOUBTFUL else ""
    codes = [_first(_CODES, code) for code in re.findall(r"[^;,/| ]+", cell[:200].lower())]
    if all(codes) or UNUSABLE in codes:
        return next((effect for effect in _CODES if effect in codes), "")
    return UNUSABLE if is_quality_control(cell) else ""


def is_indicator(analyte: str) -> bool:
    """Tell whether clean water has ``analyte`` too, so that an amount of it is no positive."""
    spellings = (" ".join(words(text)) for text in (analyte, analyte.lower()))  # FreeCl2, and pH
    return any(map(_INDICATOR.search, spellings))


def doubt(cell: str) -> str:
    """Return ``UNDER`` or ``UNUSABLE`` if ``cell``, in a column of no role, sounds like it."""
    if is_quality_control(cell):
        return UNUSABLE
    for effect, phrase in _IN_REMARKS.items():
        if re.search(phrase, cell[:200].lower()):
            return effect
    effect = "" if cell[:1].isdigit() else says(cell, "qualifier")
    return effect if effect in (UNDER, UNUSABLE) else ""


def is_quality_control(cell: str) -> bool:
    """Tell whether ``cell`` names a blank, a spike or the like, which is plain in any column."""
    return bool(_NOT_OF_THE_NETWORK.search(cell.lower().replace("_", " ")))


def _of_kind(text: str) -> str:
    """A replicate is the network's water, though WQX files it under quality control."""
    if is_quality_control(text) or "calibration" in text:
        return UNUSABLE
    if _REPLICATE.search(text) and not _CONTROL.search(text.replace("quality control", "")):
        return USABLE
    if _CONTROL.search(text):
        return UNUSABLE
    return "" if _OF_THE_NETWORK.sub("", text).strip() else USABLE


def _first(patterns: dict[str, str], text: str) -> str:
    return next((effect for effect, each in patterns.items() if re.fullmatch(each, text)), "")
