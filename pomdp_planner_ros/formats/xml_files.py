"""Reads XML as leniently as ROS's own parser of robot descriptions does."""

import re
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

MAX_DESCRIPTION_BYTES = 20_000_000


def tidied(text: str) -> str:
    """Without comments and declarations, which people misplace, and with each line where it was.

    Raises ValueError.
    """
    text = re.sub(
        r"(?s)<!--.*?(?:-->|\Z)|<\?xml\s.*?(?:\?>|\Z)",
        lambda found: "\n" * found[0].count("\n"),
        text.lstrip("\ufeff").rstrip("\0\x1a \t\r\n"),
    )
    if "<!ENTITY" in text:  # a few nested ones can stand for gigabytes
        raise ValueError("XML entities are not accepted")
    return text


def parse_xml(text: str) -> Element:
    """Names are taken as written, since many a description uses a prefix that it never declares.

    Raises ValueError.
    """
    builder, parser = TreeBuilder(), expat.ParserCreate()
    parser.buffer_text = True
    parser.StartElementHandler, parser.EndElementHandler = builder.start, builder.end
    parser.CharacterDataHandler = builder.data
    try:
        parser.Parse(text, True)
    except expat.ExpatError as error:
        raise ValueError(f"not valid XML: {error}") from None
    return builder.close()
