"""A simulated plant to try the monitor on. It shares no property, correlation or solver with the monitor.

Rows up to 30 s apart are stepped through time, and slower ones are steady states. Air and flooding take a
share of the surface out of use. The deposit is even, and ignores velocity and wall temperature. No heat is
lost while a unit runs.
"""
