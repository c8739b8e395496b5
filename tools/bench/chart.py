"""An SVG bar chart: for each benchmark, one bar for each engine and worker count."""

from html import escape

from tools.bench.measure import Result

LABEL_WIDTH, BAR_WIDTH, VALUE_WIDTH = 140, 480, 100
BAR_HEIGHT, GAP, LINE = 14, 12, 20
OWN_COLOURS = ("#1d4ed8", "#60a5fa", "#a5c8fb", "#d3e4fd")  # from the most workers down
PEER_COLOUR = "#9ca3af"


def text(x: float, y: float, words: str, anchor: str = "start") -> str:
    return f'<text x="{x:.1f}" y="{y}" text-anchor="{anchor}">{escape(words)}</text>'


def bar(y: int, width: float, colour: str) -> str:
    return (f'<rect x="{LABEL_WIDTH}" y="{y}" width="{width:.1f}" height="{BAR_HEIGHT - 2}" '
            f'fill="{colour}"/>')


def draw(results: dict[str, list[Result]], title: str) -> str:
    """Each benchmark has a scale of its own, on which its longest bar fills the width."""
    every = [result for some in results.values() for result in some]
    jobs = sorted({result.jobs for result in every if not result.is_peer}, reverse=True)

    def colour(result: Result) -> str:
        if result.is_peer:
            return PEER_COLOUR
        return OWN_COLOURS[min(jobs.index(result.jobs), len(OWN_COLOURS) - 1)]

    parts = [text(LABEL_WIDTH, LINE, title)]
    y = LINE + GAP
    for label, shade in {f"{r.engine}, -j{r.jobs}": colour(r) for r in every}.items():
        parts += [bar(y, BAR_HEIGHT, shade), text(LABEL_WIDTH + LINE, y + 10, label)]
        y += BAR_HEIGHT
    for name, some in results.items():
        y += GAP
        parts.append(text(LABEL_WIDTH - 8, y + BAR_HEIGHT * len(some) // 2 + 3, name, "end"))
        longest = max(result.seconds for result in some)
        for result in some:
            width = max(BAR_WIDTH * result.seconds / longest, 1)
            parts += [bar(y, width, colour(result)),
                      text(LABEL_WIDTH + width + 5, y + 10, f"{result.seconds:.3g} s")]
            y += BAR_HEIGHT
    size = f'width="{LABEL_WIDTH + BAR_WIDTH + VALUE_WIDTH}" height="{y + GAP}"'
    return "\n".join([
        f'<svg xmlns="http://www.w3.org/2000/svg" {size} font-family="sans-serif" font-size="12">',
        f'<rect {size} fill="white"/>', *parts, "</svg>\n"])
