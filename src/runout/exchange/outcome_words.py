"""The words and marks that labs write for an outcome."""

from runout.domain.trial import Outcome
from runout.exchange.spelling import fold, vocabulary, words

_FAILURE = vocabulary(
    "failure failed fail fails fracture fractured broke broken break rupture ruptured "
    "falha falhou rompeu rompido ruptura rotura fratura fraturou fraturado quebrou quebrado quebra "
    "bruch gebrochen ausfall ausgefallen versagen versagt "
    "falla fallo fallado fallida rompió roto rota fractura fracturó fracturado fracturada"
)
_WORDS = {
    Outcome.FAILURE: _FAILURE,
    Outcome.RUNOUT: vocabulary(
        "runout runouts ranout ro survived survivor survival unbroken intact pass passed censored "
        "infinitelife sobreviveu sobrevivente vidainfinita íntegro intacto resistiu "
        "durchläufer durchlaeufer durchlauf dl überlebt ueberlebt ungebrochen "
        "sobrevivió sobrevive superviviente supervivencia intacta"
    ),
    Outcome.SUSPENDED: vocabulary(
        "suspended aborted interrupted suspenso interrompido abgebrochen unterbrochen "
        "suspendido suspendida interrumpido interrumpida"
    ),
    Outcome.INVALID: vocabulary(
        "invalid void discarded excluded inválido inválida descartado descartada anulado ungültig ungueltig"
    ),
}
_NEGATIONS = vocabulary("no not non didnot não sem sin kein nicht ohne")

YES = vocabulary("1 yes y true sim sí ja j wahr verdadeiro verdadero")
NO = vocabulary("0 no n false não nein falsch falso")
# Each of these means failure in one lab and run-out in the next: R is run-out, or "rompeu".
MARKS = YES | NO | vocabulary("x o + - f r s b d nf nr ok nok ● ○ ✓ ✔ ✗ ✘ \u00d7")


def key(text: str) -> str:
    """One spelling for `Run-out`, `RUN OUT` and `runout`, and for 1, 1.0 and 1,0."""
    parts = words(text)
    if len(parts) == 2 and parts[0] in "01" and not parts[1].strip("0"):
        return parts[0]
    return "".join(parts) or fold(text)


def outcome_named(text: str) -> Outcome | None:
    """Only whole phrases count: `failure in grip` is not simply a failure."""
    phrase = key(text)
    if any(phrase.startswith(no) and phrase.removeprefix(no) in _FAILURE for no in _NEGATIONS):
        return Outcome.RUNOUT
    return next((outcome for outcome, known in _WORDS.items() if phrase in known), None)
