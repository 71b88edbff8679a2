"""Reading a written report."""

import base64
import re
from html.parser import HTMLParser
from xml.etree import ElementTree


class Page(HTMLParser):
    """A written report: its tags, its text, the rows of its tables, and its figures."""

    def __init__(self, path):
        super().__init__()
        self.html = path.read_text(encoding="utf-8")
        self.tags, self.rows, self.figures, self._texts = [], [], {}, []
        self.all_labels = []  # of each figure in turn, since several may share a title
        self._cell = None
        self.feed(self.html)
        self.text = " ".join("".join(self._texts).split())

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, attributes := dict(attributes)))
        if tag == "tr":
            self.rows.append([])
        elif tag in ("td", "th"):
            self._cell = len(self._texts)
        elif tag == "img" and not attributes["src"].startswith("data:image/png;base64,"):
            data = re.fullmatch(r"data:image/svg\+xml;base64,(.*)", attributes["src"])[1]
            self.figures[attributes["alt"]] = ElementTree.fromstring(base64.b64decode(data))
            self.all_labels.append(_texts_in(self.figures[attributes["alt"]]))
        if tag == "small":
            self._texts.append(" ")

    def handle_endtag(self, tag):
        if tag in ("td", "th"):
            self.rows[-1].append(" ".join("".join(self._texts[self._cell :]).split()))

    def handle_data(self, data):
        if self.lasttag != "style":
            self._texts.append(data)

    def labels(self, title):
        """The texts in the first figure whose title starts so."""
        figure = next(svg for name, svg in self.figures.items() if name.startswith(title))
        return _texts_in(figure)


def _texts_in(figure):
    return [" ".join(n.text.split()) for n in figure.iter() if n.tag.endswith("}text") and n.text]
