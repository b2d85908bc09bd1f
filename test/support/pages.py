"""A page as a browser would take it."""

from html.parser import HTMLParser

HOSTILE = "<script>alert(1)</script> $\\frac{$ \x1b[2J"


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.cells = [], []
        self.feed(path.read_text())
        self.text = "".join(self.cells)

    def handle_starttag(self, tag, attrs):
        self.tags.append(tag)

    def handle_data(self, data):
        self.cells.append(data)
