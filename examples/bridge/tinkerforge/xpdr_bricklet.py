"""`bricklet://HOST:4223?uid=XYZ`: both receivers of Tinkerforge's ARINC429 Bricklet, at high speed."""

import asyncio
import struct

from xpdr.errors import InputError
from xpdr_bridge import Adapter, Words

BASE58 = "123456789abcdefghijkmnopqrstuvwxyzABCDEFGHJKLMNPQRSTUVWXYZ"
# By function: leave parity alone, pass every label, report every word, start.
SET_UP = {5: b"\x20\0\0", 11: b"\x20", 15: b"\x20\x01\0\xe8\x03", 7: b"\x20\x01"}
FRAME, TIMED_OUT = 17, 2


class Bricklet(Adapter):
    options = ("uid",)

    async def open(self):
        uid = self.address.options.get("uid", "")
        self.uid = sum(BASE58.find(c) * 58**n for n, c in enumerate(uid[::-1]))
        # UID 0 is the broadcast address, and on other devices the same functions do other things.
        if not set(uid) <= set(BASE58) or not 0 < self.uid < 2**32:
            raise InputError("give the Bricklet's UID, as in ?uid=XYZ")
        self.reader, self.writer = await asyncio.open_connection(*self.address.host_and_port())
        for turn, (function, body) in enumerate(SET_UP.items(), 1):
            self.writer.write(struct.pack("<IBBBx", self.uid, 8 + len(body), function, turn << 4) + body)

    async def receive(self):
        uid, length, function = struct.unpack("<IBBxx", await self.reader.readexactly(8))
        body = await self.reader.readexactly(length - 8)
        is_word = (uid, function) == (self.uid, FRAME) and body[1] != TIMED_OUT
        return [Words(body[5:9], channel=f"rx{body[0] - 32}")] if is_word else []

    async def close(self):
        self.writer.close()
