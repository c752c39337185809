"""`xpdr grade`: runs a test tool on right units and on faulty ones. docs/grade.md describes it.

From the top down:

    renderers, wording, report   a grade as text, JUnit, HTML and JSON
    grading, recordings          which runs are made of a command, or what recordings exercise
    results                      the results so far
    scope                        the units and faults that the options choose
    right_units, exercises       the table of right units; for each fault, what would bring it out
    field_hints                  the paper's values that bring out a fault in a field
    pool, trials, worker         the processes that each make one run at a time
    tool, recorded_service       the tool's process, and the service that it talks to
    episodes, replay             what a tool did to each transponder, and where a fault would change an answer
"""
