"""Small random edits that leave most of a file valid, so that it passes the first checks."""

from hypothesis import strategies as st

_PIECES = st.sampled_from(
    [
        b"",
        b"\n",
        b",",
        b";",
        b"\t",
        b" ",
        b'"',
        b":",
        b"-",
        b".",
        b"\0",
        b"[",
        b"0",
        b"NaN",
        b"inf",
        b"e308",
        b"9" * 25,
    ]
) | st.binary(max_size=4)


@st.composite
def mutations(draw, content):
    for _ in range(draw(st.integers(1, 4))):
        start = draw(st.integers(0, min(400, len(content))) | st.integers(0, len(content)))
        end = start + draw(st.sampled_from([0, 1, 1, 3, 20, 100, len(content)]))
        content = content[:start] + draw(_PIECES) + content[end:]
    return content
