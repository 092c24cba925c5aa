"""Which of its file's name, its own name and its image's is a specimen's id."""

import re
from dataclasses import replace

from ..._messages import some
from ..formats.landmarks.specimens import Specimen
from ..ids import are_row_numbers, id_key
from ..reading import Reading
from .file_names import without_shared_ends
from .sample_set import Samples, with_ids

_PICTURE = re.compile(r"\.(jpe?g|tiff?|png|bmp|gif|nef|cr2|ply|stl|obj)$", re.IGNORECASE)


def identified(
    samples: Samples,
    specimens: list[Specimen],
    places: list[str],
    known: set[str],
    reading: Reading,
) -> Samples:
    """Take the names that most participants have. tpsDig's own ID= only counts, so it comes last."""
    names, images = [s.name for s in specimens], [s.image for s in specimens]
    counts = all(map(str.isdigit, names)) and (are_row_numbers(names) or "0" in names)
    small = all(
        name.isdecimal() and len(name) < 9 and int(name) <= 2 * len(names) for name in names
    )
    pictures = {
        "their images' names": [_PICTURE.sub("", x) for x in images],
        "their images": images,
    }
    own = {
        "their names": names,
        "their names, less the suffix": [_PICTURE.sub("", x) for x in names],
    }
    offers = pictures | ({} if counts else own) if small else ({} if counts else own) | pictures
    if (reading.id_column or "").casefold() == "image":
        offers = pictures
    elif samples.ids:
        offers = {"their files' names": samples.ids} | offers
    whole = {source: labels for source, labels in offers.items() if all(labels)}
    if not whole and not counts:
        for labels in filter(any, offers.values()):
            nameless = some(place for place, label in zip(places, labels, strict=True) if not label)
            raise ValueError(
                f"some specimens have a name, but there is none at {nameless}. Add it."
            )

    def matches(labels: list[str]) -> int:
        forms = labels, without_shared_ends(labels)
        return max(len({*map(id_key, form)} & known) for form in forms)

    source = max(whole, key=lambda source: matches(whole[source]), default=None)
    if source is None or (counts and not matches(whole[source]) and matches(names) == len(names)):
        if not counts or len({*names}) < len(names):
            return samples
        if are_row_numbers(names):
            return replace(samples, ids=None, aliases=names)
        source, whole = "their names", own
    reading.understood.append(f"The specimens' ids are {source}.")
    if (labels := whole[source]) is samples.ids:
        return samples
    column = reading.id_column if offers is pictures and reading.id_column else "id"
    return with_ids(
        replace(samples, aliases=without_shared_ends(labels)), labels, column, places, reading
    )
