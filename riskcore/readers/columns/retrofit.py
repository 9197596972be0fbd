"""This module lists the columns of options, plans and connections."""

from riskcore.readers.columns.base import FROM_NODE, STATES, TO_NODE, Column, Kind, text_column

# fmt: off
_FACTORS = (
    Column("median_factor", "the factor on every median", aliases="factor", low=1, high=1000),
    *(Column(f"factor_{state}", f"the factor on the median of {state} damage", low=1, high=1000)
      for state in STATES),
)
_HELPS = (
    text_column("helps", "what it helps against: shaking, liquefaction, landslide or fault offset",
                "helps_against mechanisms"),
    Column("ground_factor", "the factor on the medians of displacement, if it is another", low=1,
           high=1000),
)
_OPTION = text_column("option", "the retrofit's name", "option_name intervention", required=True)

OPTIONS = Kind("options", (
    _OPTION,
    text_column("class", "the class that the row is for", "hazus_class"),
    text_column("bridge_id", "the bridge that the row is for"),
    Column("cost", "the cost for one bridge", low=0),
    Column("cost_per_m2", "the cost per square metre of deck", low=0),
    *_FACTORS,
    Column("available", "whether the option is on offer", "flag", default=1),
    *_HELPS,
))

PLAN = Kind("plan", (
    text_column("bridge_id", "the bridge's id", "id", required=True),
    text_column("name", "the bridge's name"),
    _OPTION,
    Column("cost", "the cost", low=0),
    *_FACTORS,
    *_HELPS,
), key="bridge_id", may_be_empty=True)

CONNECTION = Kind("connection", (
    FROM_NODE,
    TO_NODE,
    text_column("bridge_id", "the bridge that the two-way link needs, if any", "bridge"),
))

FAILURES = Kind("failures", (
    text_column("bridge_id", "the bridge's id", "bridge id", required=True),
    _OPTION,
    Column("cost", "the cost; 0 is the bridge as it stands", required=True, low=0),
    Column("failure_probability", "a probability of failure", required=True,
           aliases="probability pf", low=0, high=1),
))
# fmt: on
