"""One transponder: the General Format Manager, registers, link protocols and squitters."""
