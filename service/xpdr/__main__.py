from xpdr.commands import main

main(prog_name="xpdr")
