"""What each rule measures. A check is given an aircraft's state just after a frame has updated it.

It returns the value that the aircraft sent and the value that it should agree with, or None if the state
allows no judgement. `rules` says when each check is called, and how far the two values may differ.
"""
