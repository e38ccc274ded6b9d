"""What a phase of the mission lacks, in words."""

from fsw.link.packets import Need

__all__: list[str] = []

_WORDS = {
    Need.RELATIVE_STATE: "the relative state",
    Need.ATTITUDE: "the attitude",
    Need.TARGET_POSE: "the target's pose",
    Need.FULL_AUTHORITY: "full authority",
    Need.LINK: "the link",
}


def lacking_words(needs: float) -> str:
    return " and ".join(words for need, words in _WORDS.items() if int(needs) & need)
