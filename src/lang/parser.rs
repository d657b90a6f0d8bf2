//! Tokens into expressions, by precedence climbing.

use super::ast::Temporal;
use super::lexer::{self, Lexeme, Token};
use super::{Expr, NESTING_LIMIT, Node, Op, Span, TextError};
use crate::exact::Exact;

const KEYWORDS: &[&str] =
    &["and", "or", "not", "in", "mod", "if", "then", "else", "end", "while", "for", "do", "true", "false", "inf"];

/// The most levels of a tree. A long sum nests without brackets, so this is above `NESTING_LIMIT`.
pub const HEIGHT_LIMIT: usize = 4 * NESTING_LIMIT;

const IMPLICATION: u8 = 1;
const DISJUNCTION: u8 = 2;
const CONJUNCTION: u8 = 3;
const UNTIL: u8 = 4;
const COMPARISON: u8 = 5;
const SUM: u8 = 6;
const PRODUCT: u8 = 7;
const POWER: u8 = 8;

pub struct Parser<'t> {
    text: &'t str,
    tokens: Vec<Token>,
    next: usize,
    depth: usize,
    /// In LTL, the names that stay variables although they spell an operator.
    temporal: Option<&'t [String]>,
}

impl<'t> Parser<'t> {
    pub fn new(text: &'t str, temporal: Option<&'t [String]>) -> Result<Self, TextError> {
        Ok(Self { text, tokens: lexer::tokens(text)?, next: 0, depth: 0, temporal })
    }

    pub fn peek(&self) -> &Token {
        self.ahead(0)
    }

    pub fn ahead(&self, tokens: usize) -> &Token {
        &self.tokens[(self.next + tokens).min(self.tokens.len() - 1)]
    }

    /// The next token's spelling, if it is a word or a symbol.
    pub fn spelling(&self) -> &str {
        match &self.peek().lexeme {
            Lexeme::Word(word) => word,
            Lexeme::Symbol(symbol) => symbol,
            _ => "",
        }
    }

    pub fn advance(&mut self) -> Span {
        let span = self.peek().span.clone();
        self.next += 1;
        span
    }

    pub fn eat(&mut self, spelling: &str) -> bool {
        let found = self.spelling() == spelling;
        self.next += usize::from(found);
        found
    }

    pub fn expect(&mut self, spelling: &str, fix: &str) -> Result<(), TextError> {
        if self.eat(spelling) { Ok(()) } else { Err(self.unexpected(&format!("`{spelling}`"), fix)) }
    }

    pub fn unexpected(&self, wanted: &str, fix: &str) -> TextError {
        let Token { lexeme, span, .. } = self.peek();
        let found = match lexeme {
            Lexeme::End => "the text ends".to_owned(),
            _ => format!("found `{}`", self.text[span.clone()].chars().take(40).collect::<String>()),
        };
        TextError::new(span.clone(), format!("expected {wanted}, but {found}"), fix)
    }

    /// From `start` to the end of the last token taken.
    pub fn since(&self, start: usize) -> Span {
        start..self.tokens[self.next.clamp(1, self.tokens.len()) - 1].span.end.max(start)
    }

    pub fn nested<T>(&mut self, parse: impl FnOnce(&mut Self) -> Result<T, TextError>) -> Result<T, TextError> {
        if self.depth >= NESTING_LIMIT {
            let cause = format!("this is nested more than {NESTING_LIMIT} levels deep");
            return Err(TextError::new(self.peek().span.clone(), cause, "split it into simpler parts"));
        }
        self.depth += 1;
        let parsed = parse(self);
        self.depth -= 1;
        parsed
    }

    pub fn name(&mut self) -> Result<(String, Span), TextError> {
        match self.peek().lexeme.clone() {
            Lexeme::Word(word) if !KEYWORDS.contains(&word.as_str()) => Ok((word, self.advance())),
            Lexeme::Quoted(name) => Ok((name, self.advance())),
            _ => Err(self.unexpected("a name", "a name is letters, digits and _, or anything in `backquotes`")),
        }
    }

    /// An expression that is the whole text.
    pub fn whole_expression(&mut self) -> Result<Expr, TextError> {
        let expression = self.expression()?;
        match (&self.peek().lexeme, self.spelling()) {
            (Lexeme::End, _) => Ok(expression),
            (_, ",") => Err(self.unexpected("an operator", "write decimals with a point, as in 0.5")),
            _ => Err(self.unexpected("an operator", "join the parts with an operator, as in `2 * x`")),
        }
    }

    pub fn expression(&mut self) -> Result<Expr, TextError> {
        self.binding_from(IMPLICATION)
    }

    /// Items between commas, up to and including `close`.
    pub fn list<T>(
        &mut self,
        close: &str,
        mut item: impl FnMut(&mut Self) -> Result<T, TextError>,
    ) -> Result<Vec<T>, TextError> {
        let mut items = Vec::new();
        while !self.eat(close) {
            items.push(item(self)?);
            if !self.eat(",") {
                self.expect(close, "separate the items with commas and close the bracket")?;
                break;
            }
        }
        Ok(items)
    }

    /// `[a, b]` with either end open, as `Within` without its first operand.
    pub fn interval(&mut self) -> Result<(Node, Expr, Expr), TextError> {
        const FIX: &str = "write an interval such as (0, 1] or a set such as {1, 2}";
        let low_open = self.eat("(");
        if !low_open {
            self.expect("[", FIX)?;
        }
        let low = self.expression()?;
        self.expect(",", FIX)?;
        let high = self.expression()?;
        let high_open = self.eat(")");
        if !high_open {
            self.expect("]", FIX)?;
        }
        Ok((Node::Within { low_open, high_open }, low, high))
    }

    fn build(&self, node: Node, operands: Vec<Expr>, start: usize) -> Result<Expr, TextError> {
        limit_height(Expr::new(node, operands, self.since(start)))
    }

    fn temporal_operator(&self) -> Option<Temporal> {
        let word = self.spelling();
        if self.temporal?.iter().any(|name| name == word) {
            return None;
        }
        Some(match word {
            "X" | "next" => Temporal::Next,
            "G" | "always" => Temporal::Always,
            "F" | "eventually" => Temporal::Eventually,
            "U" | "until" => Temporal::Until,
            "W" => Temporal::WeakUntil,
            "R" => Temporal::Release,
            _ => return None,
        })
    }

    /// The next operator's level, and its node where it has one of its own.
    fn infix(&self) -> Option<(u8, Option<Node>)> {
        let apply = |level, op| Some((level, Some(Node::Apply(op))));
        match self.spelling() {
            "->" | "<->" => Some((IMPLICATION, None)),
            "or" => Some((DISJUNCTION, Some(Node::Or))),
            "and" => Some((CONJUNCTION, Some(Node::And))),
            "<" | "<=" | ">" | ">=" | "in" | "not" => Some((COMPARISON, None)),
            "=" => apply(COMPARISON, Op::Equal),
            "!=" => apply(COMPARISON, Op::Unequal),
            "+" => apply(SUM, Op::Add),
            "-" => apply(SUM, Op::Subtract),
            "*" => apply(PRODUCT, Op::Multiply),
            "/" => apply(PRODUCT, Op::Divide),
            "mod" => apply(PRODUCT, Op::Modulo),
            "^" => apply(POWER, Op::Power),
            _ => match self.temporal_operator()? {
                Temporal::Next | Temporal::Always | Temporal::Eventually => None,
                binary => Some((UNTIL, Some(Node::Temporal(binary)))),
            },
        }
    }

    fn binding_from(&mut self, lowest: u8) -> Result<Expr, TextError> {
        self.nested(|parser| {
            let start = parser.peek().span.start;
            let mut left = parser.operand()?;
            while let Some((level, node)) = parser.infix().filter(|(level, _)| *level >= lowest) {
                left = match node {
                    Some(node) => {
                        parser.advance();
                        let right = parser.binding_from(level + u8::from(!matches!(level, UNTIL | POWER)))?;
                        parser.build(node, vec![left, right], start)?
                    }
                    None if level == IMPLICATION => parser.implication(left, start)?,
                    None if matches!(parser.spelling(), "in" | "not") => parser.membership(left, start)?,
                    None => parser.ordering(left, start)?,
                };
                if level == COMPARISON && parser.infix().is_some_and(|(next, _)| next == COMPARISON) {
                    return Err(parser.unexpected("`and` or `or`", "join two comparisons with `and`"));
                }
            }
            Ok(left)
        })
    }

    fn implication(&mut self, left: Expr, start: usize) -> Result<Expr, TextError> {
        let both_ways = self.spelling() == "<->";
        self.advance();
        let unless = self.build(Node::Apply(Op::Not), vec![left], start)?;
        let right = self.binding_from(IMPLICATION)?;
        if both_ways {
            let other = self.build(Node::Apply(Op::Not), vec![right], start)?;
            return self.build(Node::Apply(Op::Equal), vec![unless, other], start);
        }
        self.build(Node::Or, vec![unless, right], start)
    }

    fn membership(&mut self, member: Expr, start: usize) -> Result<Expr, TextError> {
        let negated = self.eat("not");
        self.expect("in", "write `x not in [0, 1]`, or join the two parts with `and`")?;
        let test = if self.eat("{") {
            let operands = [vec![member], self.list("}", Self::expression)?].concat();
            self.build(Node::Among, operands, start)?
        } else {
            let (within, low, high) = self.interval()?;
            self.build(within, vec![member, low, high], start)?
        };
        if negated { self.build(Node::Apply(Op::Not), vec![test], start) } else { Ok(test) }
    }

    /// `a < b`, or a chain of two in one direction, such as `0 < x <= 1`.
    fn ordering(&mut self, left: Expr, start: usize) -> Result<Expr, TextError> {
        let direction = |parser: &Self| match parser.spelling() {
            spelling @ ("<" | "<=" | ">" | ">=") => Some((spelling.starts_with('<'), spelling.len() == 1)),
            _ => None,
        };
        let (rising, strict) = direction(self).unwrap_or_default();
        self.advance();
        let middle = self.binding_from(SUM)?;
        if let Some((_, also_strict)) = direction(self).filter(|(also_rising, _)| *also_rising == rising) {
            self.advance();
            let mut ends = [(left, strict), (self.binding_from(SUM)?, also_strict)];
            ends.rotate_left(usize::from(!rising));
            let [(low, low_open), (high, high_open)] = ends;
            return self.build(Node::Within { low_open, high_open }, vec![middle, low, high], start);
        }
        let operands = if rising { vec![left, middle] } else { vec![middle, left] };
        self.build(Node::Apply(if strict { Op::Less } else { Op::AtMost }), operands, start)
    }

    fn operand(&mut self) -> Result<Expr, TextError> {
        let start = self.peek().span.start;
        let prefix = match (self.spelling(), self.temporal_operator()) {
            ("-", _) => Some((Node::Apply(Op::Negate), POWER)),
            ("not", _) => Some((Node::Apply(Op::Not), COMPARISON)),
            (_, Some(op @ (Temporal::Next | Temporal::Always | Temporal::Eventually))) => {
                Some((Node::Temporal(op), COMPARISON))
            }
            _ => None,
        };
        if let Some((node, level)) = prefix {
            self.advance();
            let operand = self.binding_from(level)?;
            return self.build(node, vec![operand], start);
        }
        if self.eat("+") {
            return self.binding_from(POWER);
        }
        if self.eat("(") {
            let inner = self.expression()?;
            self.expect(")", "close the bracket")?;
            return Ok(inner);
        }
        if self.eat("if") {
            return self.conditional(start);
        }
        let literal = match (&self.peek().lexeme, self.spelling()) {
            (Lexeme::Number(value), _) => Node::Number(value.clone()),
            (Lexeme::Text(text), _) => Node::Text(text.clone()),
            (_, "true") => Node::Number(Exact::ONE),
            (_, "false") => Node::Number(Exact::ZERO),
            (_, "inf") => Node::Infinity,
            _ => return self.name_or_call(start),
        };
        Ok(Expr::leaf(literal, self.advance()))
    }

    fn conditional(&mut self, start: usize) -> Result<Expr, TextError> {
        const FIX: &str = "write `if condition then a else b`";
        let condition = self.expression()?;
        self.expect("then", FIX)?;
        let then = self.expression()?;
        self.expect("else", FIX)?;
        let otherwise = self.expression()?;
        self.build(Node::If, vec![condition, then, otherwise], start)
    }

    fn name_or_call(&mut self, start: usize) -> Result<Expr, TextError> {
        let (name, _) =
            self.name().map_err(|_| self.unexpected("a value", "put a number, a name or a bracket here"))?;
        if self.eat("(") {
            let arguments = self.list(")", Self::expression)?;
            return self.build(Node::Call(name), arguments, start);
        }
        let primed = self.eat("'");
        Ok(Expr::leaf(Node::Name { name, primed }, self.since(start)))
    }
}

pub fn limit_height(expression: Expr) -> Result<Expr, TextError> {
    if expression.height <= HEIGHT_LIMIT {
        return Ok(expression);
    }
    let cause = format!("this expression is more than {HEIGHT_LIMIT} operations deep");
    Err(TextError::new(expression.span, cause, "split it into simpler parts"))
}
