"""Records docs/stepper.gif from the real stepper, which it drives in tmux. Run it after a change to the screen."""

import os
import shlex
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import matplotlib
from PIL import Image, ImageDraw, ImageFont
from rich.console import Console
from rich.text import Text

COLUMNS, ROWS = 140, 40
CELL = (8, 16)
BACKGROUND, FOREGROUND = "#11151c", "#d9dee7"
FONTS = Path(matplotlib.get_data_path()) / "fonts" / "ttf"
MONO, BOLD, SANS = (
    ImageFont.truetype(FONTS / f"DejaVu{name}.ttf", 13) for name in ("SansMono", "SansMono-Bold", "Sans")
)
# Each scene is a command, and its keys with the seconds for which the screen is then shown.
SCENES = {
    "step gradient-descent long-valley --set step=exact": [("Right", 1.6)] * 3 + [("Right", 0.5)] * 9,
    "step active-set nearest-point": [("Right", 2.0), *[("Right", 0.9)] * 10, ("End", 3.0)],
}


class Terminal:
    def __init__(self, arguments: str, columns: int = COLUMNS, rows: int = ROWS) -> None:
        self.folder, self.size = tempfile.TemporaryDirectory(), (columns, rows)
        command = (
            f"COLORTERM=truecolor TUTOR_THEME=dark TUTOR_HOME=. {shlex.quote(sys.executable)} -m tutor {arguments}"
        )
        self.tmux("new-session", "-d", "-c", self.folder.name, "-x", str(columns), "-y", str(rows), command)
        if not any("help" in self.screen() for _ in range(30)):
            raise TimeoutError(f"tutor {arguments} showed no screen")

    def tmux(self, *words: str) -> str:
        command = ["tmux", "-u", "-f", os.devnull, "-S", f"{self.folder.name}/socket", *words]
        return subprocess.run(command, check=True, capture_output=True, encoding="utf-8").stdout

    def screen(self) -> str:
        """Once it has stopped changing."""
        before, now = None, ""
        while now != before:
            time.sleep(0.6)
            before, now = now, self.tmux("capture-pane", "-p", "-e", "-N")
        return now

    def picture(self) -> Image.Image:
        (width, height), console = CELL, Console()
        image = Image.new("RGB", (self.size[0] * width, self.size[1] * height), BACKGROUND)
        pen = ImageDraw.Draw(image)
        for y, line in enumerate(Text.from_ansi(self.screen()).split()):
            cells = [(sign, part.style) for part in line.render(console) for sign in part.text]
            for x, (sign, style) in enumerate(cells):
                ink = style.color.get_truecolor().hex if style and style.color else FOREGROUND
                paper = style.bgcolor.get_truecolor(foreground=False).hex if style and style.bgcolor else BACKGROUND
                ink, paper = (paper, ink) if style and style.reverse else (ink, paper)
                left, top = x * width, y * height
                pen.rectangle((left, top, left + width - 1, top + height - 1), paper)
                if "\u2800" <= sign <= "\u28ff":
                    for bit, (i, j) in enumerate([(0, 0), (0, 1), (0, 2), (1, 0), (1, 1), (1, 2), (0, 3), (1, 3)]):
                        if ord(sign) >> bit & 1:
                            pen.rectangle((left + 4 * i + 1, top + 4 * j + 1, left + 4 * i + 2, top + 4 * j + 2), ink)
                elif sign != " ":
                    font = SANS if sign in "∇⟨⟩⪯⪰⋮" else BOLD if style and style.bold else MONO
                    pen.text((left, top), sign, ink, font)
        return image


if __name__ == "__main__":
    frames = []
    for arguments, keys in SCENES.items():
        terminal = Terminal(arguments)
        frames.append((terminal.picture(), 2.0))
        for key, seconds in keys:
            terminal.tmux("send-keys", key)
            frames.append((terminal.picture(), seconds))
        terminal.tmux("kill-server")
    first, *others = (image.quantize(128, Image.Quantize.FASTOCTREE) for image, _ in frames)
    durations = [round(1000 * seconds) for _, seconds in frames]
    first.save(Path(__file__).with_name("stepper.gif"), save_all=True, append_images=others, duration=durations, loop=0)
