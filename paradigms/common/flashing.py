"""What the paradigms that flash or flicker have in common."""

PHOTOSENSITIVITY = (
    "This paradigm shows flashing light, which can set off a seizure in people with photosensitive epilepsy, also in "
    "those who have never had one. Ask first, and do not run it if the subject or a close relative has had epilepsy "
    "or seizures, or if flicker gives them migraine. Stay in the room, and stop at once if they feel unwell."
)
