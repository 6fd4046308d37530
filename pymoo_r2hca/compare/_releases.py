"""Where the defaults of earlier releases differ, in the settings of their stored runs."""

# Stored with each run, so that a change of default is not taken for a change by the user.
DEFAULTS = {"default ref_point": "near"}


def before_near(old: dict[str, str], new: dict[str, str]) -> set[str]:
    """Where a release up to 0.2 stored its default reference point, and `new` has today's."""
    if DEFAULTS.keys() <= old.keys():
        return set()
    paths = (path for path in new if path.endswith(".ref_point"))
    return {path for path in paths if (old.get(path), new[path]) == ("'moving'", "'near'")}
