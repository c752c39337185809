"""The registers: the paper's section 3.3.2, and DO-181E appendix B for those that the paper does not lay out.

That appendix leaves 44 and 45 to ICAO Doc 9871. The update intervals are those of its table B-2-1.
"""

from fractions import Fraction

from xpdr_client.procedures.spec.bits import FieldSpec, LayoutSpec, flags
from xpdr_client.procedures.spec.codes import flight_id_text


def register(bds: int, *fields: FieldSpec, interval: float = 0) -> LayoutSpec:
    return LayoutSpec(f"register {bds:02X}", fields, bds=bds, interval=interval)


def installed_bit(bds: int) -> tuple[int, int]:
    """The report, of 18 to 1C, and the bit that list a register. Each report counts 56 from its last bit."""
    report, place = divmod(bds - 1, 56)
    return 0x18 + report, 56 - place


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
    interval=1.0,
)
REGISTER_50 = register(0x50,  # table 3.3-2
    FieldSpec("roll",                2,  11,  1,  Fraction(45, 256),     "deg", "signed"),
    FieldSpec("true_track",         13,  23, 12,  Fraction(90, 512),     "deg", "angle"),
    FieldSpec("ground_speed",       25,  34, 24,  Fraction(1024, 512),   "kt"),
    FieldSpec("track_rate",         36,  45, 35,  Fraction(8, 256),      "deg/s", "signed"),
    FieldSpec("true_airspeed",      47,  56, 46,  Fraction(2),           "kt"),
    interval=1.3,
)
REGISTER_60 = register(0x60,  # table 3.3-3
    FieldSpec("magnetic_heading",    2,  12,  1,  Fraction(90, 512),     "deg", "angle"),
    FieldSpec("indicated_airspeed", 14,  23, 13,  Fraction(1),           "kt"),
    FieldSpec("mach",               25,  34, 24,  Fraction("2.048") / 512, "Mach"),
    FieldSpec("baro_rate",          36,  45, 35,  Fraction(8192, 256),   "ft/min", "signed"),
    FieldSpec("inertial_rate",      47,  56, 46,  Fraction(8192, 256),   "ft/min", "signed"),
    interval=1.3,
)
REGISTER_53 = register(0x53,
    FieldSpec("magnetic_heading",    2,  12,  1,  Fraction(90, 512),     "deg", "angle"),
    FieldSpec("indicated_airspeed", 14,  23, 13,  Fraction(1),           "kt"),
    FieldSpec("mach",               25,  33, 24,  Fraction("0.008"),     "Mach"),
    FieldSpec("true_airspeed",      35,  46, 34,  Fraction("0.5"),       "kt"),
    FieldSpec("altitude_rate",      48,  56, 47,  Fraction(64),          "ft/min", "signed",
              parameters=("baro_rate", "inertial_rate")),
    interval=1.3,
)
WIND_SOURCE = FieldSpec("wind_source", 1, 4)
"""No label feeds it. The codes from 1 to 4 name the kind of sensor that the wind comes from."""
REGISTER_44 = register(0x44,
    WIND_SOURCE,
    FieldSpec("wind_speed",          6,  14,  5,  Fraction(1),           "kt"),
    FieldSpec("wind_direction",     15,  23,  5,  Fraction(180, 256),    "deg", "angle"),
    # It has one bit more than its range needs, so bits 24 and 25 are both the sign.
    FieldSpec("static_temperature", 24,  34, None, Fraction("0.25"),     "degC", "signed",
              limits=(-512, 511)),
    FieldSpec("static_pressure",    36,  46, 35,  Fraction(1),           "mb"),
    FieldSpec("turbulence",         48,  49, 47),
    FieldSpec("humidity",           51,  56, 50,  Fraction(100, 64),     "%"),
    interval=1.0,
)
REGISTER_44_WITH_STATUS = register(0x44,  # Annex 10 volume III, Amendment 77
    *REGISTER_44.fields[:3],
    FieldSpec("static_temperature", 25,  34, 24,  Fraction("0.25"),      "degC", "signed"),
    *REGISTER_44.fields[4:],
    interval=1.0,
)
REGISTER_45 = register(0x45,
    FieldSpec("turbulence",          2,   3,  1),
    FieldSpec("wind_shear",          5,   6,  4),
    FieldSpec("microburst",          8,   9,  7),
    FieldSpec("icing",              11,  12, 10),
    FieldSpec("wake_vortex",        14,  15, 13),
    FieldSpec("static_temperature", 17,  26, 16,  Fraction("0.25"),      "degC", "signed"),
    FieldSpec("static_pressure",    28,  38, 27,  Fraction(1),           "mb"),
    FieldSpec("radio_height",       40,  51, 39,  Fraction(16),          "ft"),
    interval=1.0,
)
_ALTITUDE = FieldSpec("altitude",   42,  56, None, Fraction(8),          "ft", "signed", shown_under=1,
                      limits=(-1000 // 8, 126_752 // 8))
REGISTER_51 = register(0x51,  # table B-3-81
    FieldSpec("latitude",            2,  21,  1,  Fraction(360, 2**20),  "deg", "signed"),
    FieldSpec("longitude",          22,  41,  1,  Fraction(360, 2**20),  "deg", "angle"),
    _ALTITUDE,
    interval=1.3,
)
# The editions of the figure of merit have different bounds. These codes are the same in all of them.
FIGURE_OF_MERIT = FieldSpec("figure_of_merit", 2, 5, unit="NM", shown_under=1, describe=str,
                            parameters=("horizontal_accuracy",), grades={2: (2, 4), 1: (5, 10), 0: (20, 40)})
REGISTER_52 = register(0x52,  # table B-3-82
    FIGURE_OF_MERIT,
    FieldSpec("latitude_fine",       6,  23,  1,  Fraction(90, 2**24),   "deg", "angle",
              parameters=("latitude",)),
    FieldSpec("longitude_fine",     24,  41,  1,  Fraction(90, 2**24),   "deg", "angle",
              parameters=("longitude",)),
    _ALTITUDE,
    interval=1.3,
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
    FieldSpec("threat",             31,  56, describe="hex {:07X}".format),
)
# fmt: on

BIT_IN_17 = {  # table B-3-23, without the registers of ADS-B
    0x20: 7, 0x21: 8, 0x40: 9, 0x41: 10, 0x42: 11, 0x43: 12, 0x44: 13, 0x45: 14, 0x48: 15, 0x50: 16,
    0x51: 17, 0x52: 18, 0x53: 19, 0x54: 20, 0x55: 21, 0x56: 22, 0x5F: 23, 0x60: 24,
    0xE1: 27, 0xE2: 28, 0xF1: 29,
}  # fmt: skip
ADSB_BIT_IN_17 = {0x05: 1, 0x06: 2, 0x07: 3, 0x08: 4, 0x09: 5, 0x0A: 6}
INSTALLED_REPORTS = range(0x18, 0x1D)


def _installed_report(report: int) -> LayoutSpec:
    places = {bds: installed_bit(bds) for bds in range(1, 0x100)}
    return register(
        report, *_capability_bits({bds: bit for bds, (own, bit) in places.items() if own == report})
    )


EHS_REGISTERS = {0x40: REGISTER_40, 0x50: REGISTER_50, 0x60: REGISTER_60, 0x53: REGISTER_53}
DATA_REGISTERS = EHS_REGISTERS | {0x44: REGISTER_44, 0x45: REGISTER_45, 0x51: REGISTER_51, 0x52: REGISTER_52}
"""The registers that are loaded from aircraft data. The paper's three come first."""
REGISTERS = {
    layout.number: layout
    for layout in (
        REGISTER_10,
        register(0x17, *_capability_bits(BIT_IN_17)),
        *map(_installed_report, INSTALLED_REPORTS),
        register(0x1D, *flags(dataflash_uplink=6, dataflash_downlink=31)),
        REGISTER_20,
        REGISTER_30,
        REGISTER_5F,
        *DATA_REGISTERS.values(),
    )
}
