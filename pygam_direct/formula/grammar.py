"""Tokens to a tree, with R's precedence of operators."""

from ..errors import FormulaError
from .expression import Expression
from .faults import Fault
from .tokens import Token, tokenize

MAX_CHARACTERS = 100_000
MAX_DEPTH = 100

COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
_BINARY = {
    **{"~": 1, "|": 2, "&": 3, "+": 6, "-": 6, "*": 7, "/": 7, "%": 7, "//": 7},
    **{"%%": 8, "%/%": 8, "%in%": 8, ":": 9, "^": 11},
    **dict.fromkeys(COMPARISONS, 5),
}
_PREFIX = {"!": 4, "+": 10, "-": 10}
_WORDS = {"and": "&", "or": "|"}
_CLOSERS = {"(": ")", "[": "]"}


def read_tree(text: str) -> Expression:
    """Parse the whole of ``text``. Only brackets recurse, and their depth is limited."""
    if len(text) > MAX_CHARACTERS:
        raise FormulaError(
            f"The formula has {len(text):,} characters, "
            f"and the limit is {MAX_CHARACTERS:,}."
        )
    reader = _Parser(tokenize(text))
    tree = reader.expression(0)
    if reader.token.kind != "end":
        raise reader.unexpected()
    return tree


class _Parser:
    def __init__(self, tokens: list[Token]) -> None:
        self.following = tokens[::-1]
        self.token = self.following.pop()

    def advance(self) -> Token:
        token = self.token
        self.token = self.following.pop()
        return token

    def at(self, symbol: str) -> bool:
        return self.token.kind == "symbol" and self.token.value == symbol

    def expression(self, depth: int) -> Expression:
        """Dijkstra's shunting yard, so that a long sum needs no recursion."""
        operands: list[Expression] = []
        # Each operator that awaits its right side: precedence, whether a prefix, token.
        waiting: list[tuple[int, bool, Token]] = []
        while True:
            while self.at_prefix():
                depth = _deeper(depth, self.token)
                waiting.append((_PREFIX[self.token.value], True, self.advance()))
            operands.append(self.operand(depth))
            precedence = self.precedence()
            # Powers group from the right, and all else from the left.
            while waiting and waiting[-1][0] >= precedence and precedence != _BINARY["^"]:
                level, prefix, operator = waiting.pop()
                if level == precedence == _BINARY["<"]:
                    raise Fault(
                        "Comparisons cannot be chained. Write a < x & x < b.", self.token
                    )
                depth -= prefix
                _apply(operator, prefix, operands)
            if not precedence:
                return operands[0]
            waiting.append((precedence, False, self.advance()))

    def at_prefix(self) -> bool:
        token = self.token
        if token.kind == "word" and token.value == "not":
            after = self.following[-1]
            opens = after.kind == "symbol" and after.value == "("
            if opens or after.kind in ("word", "name"):  # otherwise it is a column's name
                token.become("symbol", "!")
        return token.kind == "symbol" and token.value in _PREFIX

    def precedence(self) -> int:
        token = self.token
        if token.kind == "word" and token.value in _WORDS:
            token.become("symbol", _WORDS[token.value])
        return _BINARY.get(token.value, 0) if token.kind == "symbol" else 0

    def operand(self, depth: int) -> Expression:
        token = self.token
        if token.kind == "end":
            raise Fault("The formula ends where a term should follow.", token)
        if token.kind == "symbol":
            if token.value in _CLOSERS:
                return self.bracketed(None, depth)
            if token.value == "~":
                raise Fault(
                    "A model has one formula, written response ~ terms. Inside a call, "
                    "'not' is written !.",
                    token,
                )
            raise Fault(
                f"A name or a number is missing before this {token.value!r}.", token
            )
        self.advance()
        if token.kind == "word" and self.at("("):
            return self.bracketed(token, depth)
        if token.kind == "word" and token.value == ".":
            raise Fault(
                "'.' for all other columns is not supported. Name each term.", token
            )
        return Expression(
            "constant" if token.kind == "constant" else "name",
            token.value,
            token.start,
            token.end,
        )

    def bracketed(self, function: Token | None, depth: int) -> Expression:
        opener = self.advance()
        depth = _deeper(depth, opener)
        closer = _CLOSERS[opener.value]
        arguments = []
        keywords = []
        comma = False
        while not self.at(closer):
            if self.token.kind == "end":
                raise Fault("This bracket is never closed.", opener)
            keywords.append(self.keyword() if function else None)
            arguments.append(self.expression(depth))
            if self.at(","):
                comma = True
                self.advance()
            elif not self.at(closer) and self.token.kind != "end":
                raise self.unexpected()
        end = self.advance().end
        if function and function.value not in ("c", "list"):
            return Expression(
                "call",
                function.value,
                function.start,
                end,
                tuple(arguments),
                tuple(keywords),
            )
        plain = not function and closer == ")" and len(arguments) == 1 and not comma
        return Expression(
            "brackets" if plain else "vector",
            function and function.value,
            (function or opener).start,
            end,
            tuple(arguments),
            tuple(keywords),
        )

    def keyword(self) -> Expression | None:
        """The name before an ``=``. As in R, it may be in quotes or backticks."""
        name = self.token
        after = self.following[-1]
        if name.kind == "symbol" or not isinstance(name.value, str):
            return None
        if (after.kind, after.value) != ("symbol", "="):
            return None
        self.advance()
        self.advance()
        return Expression("name", name.value, name.start, name.end)

    def unexpected(self) -> Fault:
        token = self.token
        messages = {
            ")": "This bracket closes nothing.",
            "]": "This bracket closes nothing.",
            "[": (
                "Indexing is not supported. Put backticks round a name that holds brackets."
            ),
            ",": (
                "Terms are joined with +, not with a comma. Options such as data= are "
                "arguments of gam()."
            ),
            "=": (
                "Write ~ between the response and the terms, == to compare, and an "
                "offset as offset(x)."
            ),
        }
        missing = (
            "An operator or a comma is missing before this. Put backticks round a name "
            "with spaces."
        )
        if token.kind == "symbol" and token.value in messages:
            return Fault(messages[token.value], token)
        return Fault(missing, token)


def _deeper(depth: int, token: Token) -> int:
    if depth >= MAX_DEPTH:
        raise Fault(
            f"The formula is nested more than {MAX_DEPTH} deep, which is the limit.", token
        )
    return depth + 1


def _apply(operator: Token, prefix: bool, operands: list[Expression]) -> None:
    right = operands.pop()
    if prefix:
        operands.append(
            Expression("prefix", operator.value, operator.start, right.end, (right,))
        )
    else:
        left = operands.pop()
        operands.append(
            Expression("binary", operator.value, left.start, right.end, (left, right))
        )
