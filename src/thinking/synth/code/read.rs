//! Reads tree-sitter's expressions into typed ones, as they are written.

use std::collections::HashMap;
use std::rc::Rc;

use tree_sitter::Node;

use crate::vocabulary::cpp::facts::{Facts, Function};
use crate::vocabulary::cpp::types::Class;
use crate::vocabulary::expr::boolean::{null, truth};
use crate::vocabulary::expr::number::{constant, result_type};
use crate::vocabulary::expr::syntax::{ascii_spelling, binary_operator};
use crate::vocabulary::expr::ty::{DOUBLE, INT, SIZE, Ty, unqualified};
use crate::vocabulary::expr::{Expr, Op, int, literal, name, node, unknown};

/// Code nested deeper than this is left unread, so that no input can exhaust the stack.
pub const DEEPEST: usize = 60;

pub struct Reader<'a> {
    pub text: &'a str,
    pub facts: &'a Facts,
    pub owner: Option<&'a Class>,
    pub assertion_macros: &'a [String],
    /// Parameters, and the locals declared so far.
    pub variables: HashMap<String, Ty>,
    /// The types that the body's own `typedef` and `using` name.
    pub aliases: HashMap<String, String>,
    pub depth: usize,
}

pub fn children(node: Node) -> Vec<Node> {
    node.named_children(&mut node.walk()).filter(|child| child.kind() != "comment").collect()
}

pub fn operator(text: &str) -> Option<&'static str> {
    let (operator, _) = binary_operator(ascii_spelling(text).unwrap_or(text))?;
    (!matches!(operator, "<=>" | ".*" | "->*")).then_some(operator)
}

pub fn this(owner: &Class) -> Expr {
    node(Op::This, [], Ty::Object(owner.spelling.as_str().into()))
}

pub fn class_of<'a>(ty: &Ty, facts: &'a Facts) -> Option<&'a Class> {
    match ty {
        Ty::Object(spelling) => facts.classes.get(&**spelling),
        _ => None,
    }
}

impl<'a> Reader<'a> {
    pub fn new(text: &'a str, function: &Function, facts: &'a Facts, macros: &'a [String]) -> Self {
        let variables =
            function.params.iter().map(|param| (param.name.clone(), Ty::of(&param.ty, facts)));
        Reader {
            text,
            facts,
            owner: facts.owner_of(function),
            assertion_macros: macros,
            variables: variables.collect(),
            aliases: HashMap::new(),
            depth: 0,
        }
    }

    pub fn source(&self, node: Node) -> &'a str {
        self.text.get(node.byte_range()).unwrap_or_default()
    }

    /// The node's text on one line.
    pub fn squeezed(&self, node: Node) -> String {
        self.source(node).split_whitespace().collect::<Vec<_>>().join(" ")
    }

    /// A name as a clause can write it, outside the body.
    fn unaliased(&self, name: Node) -> String {
        let text = self.squeezed(name);
        let (first, rest) = text.split_at(text.find("::").unwrap_or(text.len()));
        self.aliases.get(first).map_or(text.clone(), |ty| format!("{ty}{rest}"))
    }

    pub fn expr(&mut self, node: Node) -> Expr {
        self.depth += 1;
        let read =
            (self.depth < DEEPEST && !node.is_error()).then(|| self.try_expr(node)).flatten();
        self.depth -= 1;
        read.unwrap_or_else(|| unknown(Ty::Unknown))
    }

    pub fn field(&mut self, node: Node, field: &str) -> Option<Expr> {
        Some(self.expr(node.child_by_field_name(field)?))
    }

    pub fn arguments(&mut self, list: Node) -> Vec<Expr> {
        children(list).into_iter().map(|argument| self.expr(argument)).collect()
    }

    fn try_expr(&mut self, at: Node) -> Option<Expr> {
        let text = self.source(at);
        let symbol = at.child_by_field_name("operator").map_or("", |it| self.source(it));
        Some(match at.kind() {
            "number_literal" => number(text),
            "char_literal" => literal(text, if text.starts_with('\'') { Ty::Char } else { INT }),
            "string_literal" if text.starts_with('"') && !text.contains('\n') => {
                literal(text, Ty::Pointer(Rc::new(Ty::Char)))
            }
            "true" | "false" => truth(at.kind() == "true"),
            "null" | "nullptr" => null(),
            "this" => {
                let object = this(self.owner?);
                node(Op::Unary("&"), [object.clone()], Ty::Pointer(object.ty.into()))
            }
            "identifier" | "qualified_identifier" => self.name(&self.unaliased(at)),
            "sizeof_expression" => {
                let names_a_variable = |word: &str| self.variables.contains_key(word);
                let mut words =
                    text.split(|letter: char| !letter.is_alphanumeric() && letter != '_');
                (!words.any(names_a_variable)).then(|| literal(&self.squeezed(at), SIZE))?
            }
            "parenthesized_expression" | "condition_clause" => match *children(at) {
                [inner] => self.expr(inner),
                _ => return None,
            },
            "binary_expression" | "comma_expression" => {
                let symbol = if symbol.is_empty() { "," } else { operator(symbol)? };
                let (left, right) = (self.field(at, "left")?, self.field(at, "right")?);
                let ty = result_type(symbol, &left.ty, &right.ty);
                node(Op::Binary(symbol), [left, right], ty)
            }
            "unary_expression" | "pointer_expression" => {
                unary(symbol, self.field(at, "argument")?)?
            }
            "update_expression" => {
                let target = self.field(at, "argument")?;
                let (ty, sign) = (target.ty.clone(), if symbol == "++" { "+" } else { "-" });
                match text.starts_with(symbol) {
                    true => node(Op::Assign(sign), [target, int(1)], ty),
                    false => {
                        node(Op::PostStep, [target, int(if sign == "+" { 1 } else { -1 })], ty)
                    }
                }
            }
            "assignment_expression" => {
                let symbol = if symbol == "=" { "=" } else { operator(symbol.strip_suffix('=')?)? };
                let (left, right) = (self.field(at, "left")?, self.field(at, "right")?);
                node(Op::Assign(symbol), [left.clone(), right], left.ty)
            }
            "conditional_expression" => {
                let test = self.field(at, "condition")?;
                let (a, b) = (self.field(at, "consequence")?, self.field(at, "alternative")?);
                let ty = if a.ty == b.ty { a.ty.clone() } else { a.ty.common(&b.ty) };
                node(Op::Choice, [test, a, b], ty)
            }
            "subscript_expression" => {
                let base = self.field(at, "argument")?;
                let index = self.arguments(at.child_by_field_name("indices")?).pop()?;
                node(Op::Index, [base.clone(), index], base.ty.element())
            }
            "field_expression" => {
                let (object, field) = self.selection(at)?;
                let ty = self.field_type(&object.ty, &field);
                node(Op::Member(field), [object], ty)
            }
            "cast_expression" => {
                let value = self.field(at, "value")?;
                self.cast(&self.squeezed(at.child_by_field_name("type")?), value)
            }
            "call_expression" => self.call(at)?,
            "initializer_list" => node(Op::Braces, self.arguments(at), Ty::Unknown),
            "compound_literal_expression" => {
                let ty = Ty::named(&self.squeezed(at.child_by_field_name("type")?), self.facts);
                self.field(at, "value")?.typed(ty)
            }
            "new_expression" => {
                let ty = Ty::named(&self.squeezed(at.child_by_field_name("type")?), self.facts);
                let list = at.child_by_field_name("arguments");
                let args = list.map(|list| self.arguments(list)).unwrap_or_default();
                node(Op::New, args, Ty::Pointer(ty.into()))
            }
            "lambda_expression" => self.lambda(at)?,
            _ => return None,
        })
    }

    pub fn name(&self, text: &str) -> Expr {
        if let Some(ty) = self.variables.get(text) {
            return name(text, ty.clone());
        }
        if let Some(owner) = self.owner
            && let Some(field) = owner.fields.iter().find(|field| field.name == text)
        {
            return node(Op::Member(text.into()), [this(owner)], Ty::of(&field.ty, self.facts));
        }
        let short = unqualified(text);
        let mut enumerators = self.facts.enums.values().flat_map(|it| &it.enumerators);
        match short {
            "npos" => literal(text, SIZE),
            _ if short.starts_with("M_") => literal(text, DOUBLE),
            _ if enumerators.any(|(known, _)| unqualified(known) == short) => {
                literal(text, Ty::Enum)
            }
            _ => name(text, Ty::Unknown),
        }
    }

    /// The object and the member's name in `a.b` or `a->b`.
    fn selection(&mut self, at: Node) -> Option<(Expr, String)> {
        let object = self.field(at, "argument")?;
        let is_arrow = self.source(at.child_by_field_name("operator")?) == "->";
        let field = self.squeezed(at.child_by_field_name("field")?);
        Some((if is_arrow { unary("*", object)? } else { object }, field))
    }

    fn field_type(&self, object: &Ty, field: &str) -> Ty {
        match (object, field) {
            (Ty::Tuple(parts), "first" | "second") => {
                parts.get(usize::from(field == "second")).cloned()
            }
            (_, "npos") => Some(SIZE),
            _ => class_of(object, self.facts)
                .and_then(|class| class.fields.iter().find(|known| known.name == field))
                .map(|field| Ty::of(&field.ty, self.facts)),
        }
        .unwrap_or_default()
    }

    fn cast(&self, spelling: &str, value: Expr) -> Expr {
        match Ty::named(spelling, self.facts) {
            ty if ty.spelling().is_some() => node(Op::Cast, [value], ty),
            _ if spelling == "void" => value,
            ty => node(Op::CastTo(spelling.into()), [value], ty),
        }
    }

    fn call(&mut self, at: Node) -> Option<Expr> {
        let callee = at.child_by_field_name("function")?;
        let mut args = self.arguments(at.child_by_field_name("arguments")?);
        if callee.kind() == "field_expression" {
            let (object, method) = self.selection(callee)?;
            return Some(self.method(object, method, args));
        }
        let function = self.unaliased(callee);
        if only_passes_on(&function, args.len()) {
            return args.pop();
        }
        if let Some((keyword, ty)) = function.strip_suffix('>').and_then(|it| it.split_once('<'))
            && matches!(keyword.trim(), "static_cast" | "reinterpret_cast" | "const_cast")
        {
            return Some(self.cast(ty.trim(), args.pop()?));
        }
        // The grammar reads `(T)(x)` as a call.
        let bare = function.trim_start_matches('(').trim_end_matches(')');
        match Ty::named(bare, self.facts) {
            ty if ty.is_scalar() && args.len() == 1 => return Some(self.cast(bare, args.pop()?)),
            ty if ty.is_container() || matches!(ty, Ty::Tuple(_)) => {
                return Some(node(Op::Construct, args, ty));
            }
            ty @ Ty::Object(_) => return Some(node(Op::Call(function), args, ty)),
            _ => {}
        }
        let own = |owner: &'a Class| {
            // `Base::size()`, where the class has a name for its base.
            let name = match function.split_once("::") {
                Some((base, name)) if owner.scoped_names.iter().any(|it| it.0 == base) => name,
                _ => &function,
            };
            let is_own = owner.methods.iter().any(|it| it.name == name && !it.is_static);
            is_own.then(|| (this(owner), name.to_string()))
        };
        if let Some((object, name)) = self.owner.and_then(own) {
            return Some(self.method(object, name, args));
        }
        let defined =
            self.facts.functions.iter().find(|it| it.short_name == unqualified(&function));
        let ty = defined.map(|it| Ty::of(&it.result, self.facts)).unwrap_or_default();
        let is_named =
            matches!(callee.kind(), "identifier" | "qualified_identifier" | "template_function");
        is_named.then(|| node(Op::Call(function), args, ty))
    }

    fn method(&self, object: Expr, method: String, args: Vec<Expr>) -> Expr {
        let declared = class_of(&object.ty, self.facts).and_then(|class| {
            class.methods.iter().find(|it| it.name == method && it.params.len() >= args.len())
        });
        let ty = match (declared, method.as_str()) {
            (Some(declared), _) => Ty::of(&declared.result, self.facts),
            (_, "size" | "length" | "count") => SIZE,
            (_, "empty" | "contains" | "has_value" | "starts_with" | "ends_with") => Ty::Bool,
            (_, "front" | "back" | "at" | "value") => object.ty.element(),
            (_, "substr" | "str") => Ty::Text,
            (_, "c_str" | "data") => Ty::Pointer(object.ty.element().into()),
            (_, "begin" | "end") => Ty::Iterator(object.ty.element().into()),
            _ if object.ty == Ty::Text && method.contains("find") => SIZE,
            _ => Ty::Unknown,
        };
        node(Op::Method(method), [vec![object], args].concat(), ty)
    }

    fn lambda(&mut self, at: Node) -> Option<Expr> {
        let list = at.child_by_field_name("declarator")?.child_by_field_name("parameters")?;
        let mut params = Vec::new();
        for param in children(list) {
            let base = Ty::named(&self.squeezed(param.child_by_field_name("type")?), self.facts);
            let declared = self.declarator(param.child_by_field_name("declarator")?, base)?;
            self.variables.insert(declared.name.clone(), declared.ty);
            params.push(declared.name);
        }
        let [statement] = *children(at.child_by_field_name("body")?) else { return None };
        let result =
            children(statement).pop().filter(|_| statement.kind() == "return_statement")?;
        Some(node(Op::Lambda(params), [self.expr(result)], Ty::Unknown))
    }
}

/// `std::move`, `std::forward`, and the forms that libraries give them for older standards.
fn only_passes_on(function: &str, arguments: usize) -> bool {
    let name = unqualified(function.split('<').next().unwrap_or_default());
    let is_helper = name == "access" && function.contains("::") && !function.starts_with("::");
    (arguments == 1 && (matches!(name, "move" | "forward") || is_helper))
        || (arguments == 2 && name.ends_with("_FORWARD"))
}

fn unary(symbol: &str, operand: Expr) -> Option<Expr> {
    let promoted = operand.ty.common(&operand.ty);
    Some(match (symbol, &operand.op) {
        ("+", _) => operand,
        ("*", Op::Unary("&")) => operand.args[0].clone(),
        // A class that has `*` need not have `[]`.
        ("*", _) if matches!(operand.ty, Ty::Object(_)) => {
            node(Op::Unary("*"), [operand], Ty::Unknown)
        }
        ("*", _) => node(Op::Index, [operand.clone(), int(0)], operand.ty.element()),
        ("&", _) => node(Op::Unary("&"), [operand.clone()], Ty::Pointer(operand.ty.into())),
        ("!" | "not", _) => node(Op::Unary("!"), [operand], Ty::Bool),
        ("-", Op::Int(value)) => int(-value),
        ("-", _) => node(Op::Unary("-"), [operand], promoted),
        ("~", _) => node(Op::Unary("~"), [operand], promoted),
        _ => return None,
    })
}

fn number(text: &str) -> Expr {
    let is_octal = text.trim_start_matches('-').starts_with('0') && text != "0";
    if let (Ok(value), false) = (text.parse::<i64>(), is_octal) {
        return int(value.into());
    }
    let lower = text.to_lowercase();
    let is_hex = lower.contains("0x");
    if lower.contains('.') || lower.contains(if is_hex { 'p' } else { 'e' }) {
        return literal(text, Ty::Float { bits: if lower.ends_with('f') { 32 } else { 64 } });
    }
    let value = constant(&literal(text, INT)).unwrap_or(0);
    let is_long = lower.contains('l') || value > i128::from(u32::MAX);
    let signed_limit = if is_long { i128::from(i64::MAX) } else { i128::from(i32::MAX) };
    let signed = !lower.contains('u') && value <= signed_limit;
    literal(text, Ty::Int { bits: if is_long { 64 } else { 32 }, signed })
}
