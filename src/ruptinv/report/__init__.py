"""Pages and their figures, made from results. Nothing here runs a method.

`page` has the types of a page and the one function that writes it. `sections` has the parts that
a source's page is made of, and `figures` the drawings. A command's own page is beside its job.
"""
