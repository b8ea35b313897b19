"""A report as its reader gets it."""

import base64
import csv
import io
from html.parser import HTMLParser
from xml.etree import ElementTree


class Reading(HTMLParser):
    """`tables` are the CSV downloads by name, and `figures` the words in each figure."""

    def __init__(self):
        super().__init__()
        self.text, self.tags, self.addresses, self.tables, self.figures = "", set(), [], {}, []

    def handle_starttag(self, tag, attributes):
        attributes = dict(attributes)
        self.tags.add(tag)
        self.addresses += [attributes[name] for name in ("href", "src") if name in attributes]
        if "download" in attributes:
            self.tables[attributes["download"]] = list(csv.reader(io.StringIO(_unpack(attributes["href"]))))
        if tag == "img":
            self.figures.append(" ".join(ElementTree.fromstring(_unpack(attributes["src"])).itertext()))

    def handle_data(self, data):
        self.text += data


def _unpack(address):
    return base64.b64decode(address.partition(",")[2]).decode("utf-8-sig")


def read(path):
    reading = Reading()
    reading.feed(path.read_text(encoding="utf-8"))
    return reading
