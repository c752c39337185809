"""A test tool for the grade's tests: Procedure 10 on two fields, with the holes that its arguments name.

It uses only the standard library, so that it starts in a moment. Its values are those of the paper's tables.
"""

import json
import os
import socket
import sys

HOLES = sys.argv[1:]
FIELDS = {
    # The register with its bits in 17 and 19, the label, the status bit, and values with their right codes.
    "indicated_airspeed": (
        "60",
        24,
        17,
        "206",
        13,
        {682: [0x2AA], 341: [0x155], 1024: [0x3FF]},
        342.75,
        0x157,
    ),
    "roll": ("50", 16, 33, "325", 1, {-29.88: [0x356], 59.94: [0x155], -100: [0x200, 0x201]}, 60.26, 0x157),
}
connection = socket.create_connection(("127.0.0.1", int(os.environ["XPDR_URL"].rpartition(":")[2])))
answers = connection.makefile("rb")


def call(method, path, **keys):
    body = json.dumps(keys)
    head = (
        f"{method} /v1/transponders/default{path} HTTP/1.1\r\nhost: localhost\r\ncontent-length: {len(body)}"
    )
    connection.sendall(f"{head}\r\n\r\n{body}".encode())
    status, length = int(answers.readline().split()[1]), 0
    while line := answers.readline().strip():
        length = int(line.split()[1]) if line.startswith(b"content-length") else length
    answer = json.loads(answers.read(length) or "null")
    if status >= 300:
        print(answer)
        sys.exit(2)
    return answer


def ask(**keys):
    return next(answer for _ in range(3) if (answer := call("POST", "/interrogations", **keys))["reply"])


def bits(bds, first, last=None):
    return int(f"{int(ask(bds=bds)['mb'], 16):056b}"[first - 1 : last or first], 2)


def wait(seconds):
    call("POST", "/clock/advance", seconds=seconds)


def verify(holds, what):
    if not holds and "no_assertion" not in HOLES:
        print(f"failed: {what}")
        sys.exit(1)


def procedure_10(bds, in_17, in_19, label, status_bit, codes, rounded, rounded_code):
    def inject(value, interval=1.3, bus="primary", **more):
        call("PUT", f"/generator/{bus}/{label}", value=value, interval=interval, **more)
        wait(1.5)

    def field():
        return bits(bds, status_bit, status_bit + 10)

    def verify_toggle(noted):
        for _ in range(11):
            wait(6)
            if is_announced := ask(uf=4)["dr"] in (4, 5):
                break
        verify(is_announced and bits("10", 36) != noted, "step 4: bit 36")
        wait(18)

    call("DELETE", "/generator")
    call("PATCH", "/controls", source="primary")
    call("POST", "/reset")
    verify(bits("19", in_19) == 1 and bits("17", 1, 56) == 0 and bits(bds, 1, 56) == 0, "step 1")
    (basic, [basic_code]), (other, [other_code]) = list(codes.items())[:2]
    inject(basic)
    noted = bits("10", 36)
    for value, right in codes.items():
        inject(value)
        verify(field() - 0x400 in right, f"step 2: {value}")
    inject(rounded)
    verify(field() == 0x400 + rounded_code, "step 2.3")
    inject(basic, status="failure_warning")
    verify(bits(bds, status_bit) == 0, "step 3: SSM")
    inject(basic, 1.4)
    verify(bits(bds, status_bit) == 0, "step 3: rate")

    inject(basic)
    if "no_wait_for_the_sample" not in HOLES:
        wait(78)
        noted = bits("10", 36)
    else:  # It only lets the default unit's first broadcast end.
        wait(18)
    inject(basic, 2.6)
    verify(bits("17", in_17) == 0 and field() == 0, "step 4")
    verify_toggle(noted)

    if "no_step_5" not in HOLES:
        inject(basic)
        inject(other, bus="secondary")
        verify(field() == 0x400 + basic_code, "step 5: primary")
        call("PATCH", "/controls", source="secondary")
        wait(1.5)
        verify(field() == 0x400 + other_code, "step 5: secondary")


for name in ["indicated_airspeed"] if "one_field" in HOLES else FIELDS:
    procedure_10(*FIELDS[name])
