"""Routes the channels of a bus log or an adapter to the buses of a profile.

A *source* is a bus log or an adapter. A *channel* is one ARINC 429 line that the source listens to. A *bus*
is one input of the transponder, as its profile names it.
"""
