"""Reading market files as people have them: inputs, then files, then sheets, then each symbol's rows.

Every guess is settled by the data or the layout and stated in a note. If nothing settles it, reading stops
and names the flag that does.
"""
