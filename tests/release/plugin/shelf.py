"""A plug-in of each kind, as written for the release. It makes no request."""

from scicase.plugins import Item, Repository

# What Scicase has handed over, since only real objects show their attributes.
received = []


def preview(content):
    received.append(content)


def compare(a, b, tolerance):
    received.append(tolerance)


class Shelf(Repository):
    title = "Shelf"
    default_url = "https://shelf.invalid/api"

    @staticmethod
    def authorization(token):
        received.append(token)
        return token

    def draft(self, earlier, about):
        received.extend([self, about])
        if earlier:
            return Item(f"after-{earlier.id}", earlier.page, earlier.doi)
        return Item("first", "https://shelf.invalid/first", "10.5072/first")

    def upload(self, item, upload):
        received.append(upload)

    def publish(self, item, about):
        return item._replace(published=True)
