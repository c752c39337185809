"""The registers: the paper's section 3.3.2, and ICAO Doc 9871 for those that the paper does not lay out."""

from fractions import Fraction

from xpdr_client.procedures.spec.bits import FieldSpec, LayoutSpec, flags
from xpdr_client.procedures.spec.codes import flight_id_text


def register(bds: int, *fields: FieldSpec) -> LayoutSpec:
    return LayoutSpec(f"register {bds:02X}", fields, bds=bds)


def _capability_bits(bits: dict[int, int]) -> list[FieldSpec]:
    """The fields of a capability report, from the bit that each register has in it."""
    return flags(**{f"register_{bds:02x}": bits[bds] for bds in sorted(bits, key=bits.__getitem__)})


# fmt: off
#             name                 first last status  step                 unit
REGISTER_40 = register(0x40,  # table 3.3-1
    FieldSpec("mcp_altitude",        2,  13,  1,  Fraction(16),          "ft"),
    FieldSpec("fms_altitude",       15,  26, 14,  Fraction(16),          "ft"),
    FieldSpec("baro_setting",       28,  39, 27,  Fraction("0.1"),       "mb", offset=800, limited=False),
    FieldSpec("mode_bits",          49,  51, 48,  flags=("vnav", "altitude_hold", "approach")),
    FieldSpec("target_source",      55,  56, 54,  flags=("high", "low")),
)
REGISTER_50 = register(0x50,  # table 3.3-2
    FieldSpec("roll",                2,  11,  1,  Fraction(45, 256),     "deg", "signed"),
    FieldSpec("true_track",         13,  23, 12,  Fraction(90, 512),     "deg", "angle"),
    FieldSpec("ground_speed",       25,  34, 24,  Fraction(1024, 512),   "kt"),
    FieldSpec("track_rate",         36,  45, 35,  Fraction(8, 256),      "deg/s", "signed"),
    FieldSpec("true_airspeed",      47,  56, 46,  Fraction(2),           "kt"),
)
REGISTER_60 = register(0x60,  # table 3.3-3
    FieldSpec("magnetic_heading",    2,  12,  1,  Fraction(90, 512),     "deg", "angle"),
    FieldSpec("indicated_airspeed", 14,  23, 13,  Fraction(1),           "kt"),
    FieldSpec("mach",               25,  34, 24,  Fraction("2.048") / 512, "Mach"),
    FieldSpec("baro_rate",          36,  45, 35,  Fraction(8192, 256),   "ft/min", "signed"),
    FieldSpec("inertial_rate",      47,  56, 46,  Fraction(8192, 256),   "ft/min", "signed"),
)
REGISTER_53 = register(0x53,
    FieldSpec("magnetic_heading",    2,  12,  1,  Fraction(90, 512),     "deg", "angle"),
    FieldSpec("indicated_airspeed", 14,  23, 13,  Fraction(1),           "kt"),
    FieldSpec("mach",               25,  33, 24,  Fraction("0.008"),     "Mach"),
    FieldSpec("true_airspeed",      35,  46, 34,  Fraction("0.5"),       "kt"),
    FieldSpec("altitude_rate",      48,  56, 47,  Fraction(64),          "ft/min", "signed",
              parameters=("baro_rate", "inertial_rate")),
)
REGISTER_5F = register(0x5F,  # Each counter is named after the field of register 40 whose changes it counts.
    FieldSpec("mcp_altitude",        1,   2),
    FieldSpec("mode_bits",          17,  18),
    FieldSpec("fms_altitude",       23,  24),
    FieldSpec("baro_setting",       25,  26),
)
REGISTER_10 = register(0x10,
    FieldSpec("bds",                 1,   8),
    *flags(overlay_capability=15, acas_operating=16),
    FieldSpec("subnetwork_version", 17,  23),
    *flags(specific_services=25, identification_capability=33, si_capability=35, gicb_toggle=36),
    *flags(resolution_advisories=38),
)
REGISTER_20 = register(0x20,
    FieldSpec("bds",                 1,   8),
    FieldSpec("flight_id",           9,  56, describe=flight_id_text),
)
REGISTER_30 = register(0x30,  # Annex 10 volume IV
    FieldSpec("bds",                 1,   8),
    FieldSpec("ara",                 9,  22, describe="{:014b}".format),
    FieldSpec("rac",                23,  26, describe="{:04b}".format),
    *flags(rat=27, mte=28),
    FieldSpec("tti",                29,  30),
    FieldSpec("threat",             31,  56, describe="{:07X}".format),
)
# fmt: on

BIT_IN_17 = {0x20: 7, 0x40: 9, 0x50: 16, 0x53: 19, 0x5F: 23, 0x60: 24}
BIT_IN_18 = {0x10: 41, 0x17: 34, 0x18: 33, 0x19: 32, 0x20: 25, 0x30: 9}
BIT_IN_19 = {0x40: 49, 0x50: 33, 0x53: 30, 0x5F: 18, 0x60: 17}

REGISTERS = {
    layout.bds: layout
    for layout in (
        REGISTER_10,
        register(0x17, *_capability_bits(BIT_IN_17)),
        register(0x18, *_capability_bits(BIT_IN_18)),
        register(0x19, *_capability_bits(BIT_IN_19)),
        register(0x1D, *flags(dataflash_uplink=6, dataflash_downlink=31)),
        REGISTER_20,
        REGISTER_30,
        REGISTER_40,
        REGISTER_50,
        REGISTER_53,
        REGISTER_5F,
        REGISTER_60,
    )
}
DATA_REGISTERS = {0x40: REGISTER_40, 0x50: REGISTER_50, 0x60: REGISTER_60, 0x53: REGISTER_53}
"""The registers that are loaded from aircraft data. The paper's three come first."""
