"""A cell's name as text in a picture, where no part of it may be taken for markup."""

import html


def printable(name: str) -> str:
    return "".join(letter if letter.isprintable() else "?" for letter in name)


def for_matplotlib(name: str) -> str:
    """It sets what lies between dollar signs as mathematics, and leaves "_x" out of legends."""
    text = printable(name).replace("$", r"\$")
    return f" {text}" if text.startswith("_") else text


def for_plotly(name: str) -> str:
    """It reads HTML tags, and in a notebook LaTeX, but does not know the entity for a quote."""
    return html.escape(printable(name), quote=False).replace("$", "&#36;")
