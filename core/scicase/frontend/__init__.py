"""All that the app may use of the library besides its public API. None of this is public.

It has several modules, so that a verb loads only what it needs.
"""
