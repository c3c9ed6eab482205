//! What a function's body does, as far as its syntax shows. This selects the target logic.

use tree_sitter::Node;

use crate::vocabulary::cpp::roles::words;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Features {
    /// Loop statements, and calls of standard algorithms that stand for one.
    pub loops: u32,
    pub conditionals: u32,
    /// The variables that a loop steps.
    pub induction_variables: Vec<String>,
    /// It allocates or frees.
    pub allocates: bool,
    /// The names under a unary `*`, `->` or `[]`. Only their types tell which are pointers.
    pub dereferences: Vec<String>,
}

const ALGORITHMS: &str = "accumulate adjacent_find all_of any_of binary_search copy copy_backward \
    copy_if copy_n count count_if equal fill fill_n find find_if find_if_not for_each generate \
    inner_product iota is_sorted lexicographical_compare lower_bound max_element memchr memcmp \
    memcpy memmove memset min_element mismatch none_of partial_sum partition reduce remove_if \
    replace replace_if reverse rotate search sort stable_sort strchr strcmp strcpy strlen strncmp \
    strncpy strrchr strstr transform unique upper_bound";

/// The features and the local variables of a body, given with its braces.
pub fn of_body(body: &str) -> (Features, Vec<String>) {
    let text = format!("void f() {body}");
    let tree = super::parse(&text);
    let mut survey = Survey { text: &text, features: Features::default(), locals: Vec::new() };
    // An explicit stack, since a long chain of `else if` nests as deep as it is long.
    let mut pending = vec![(tree.root_node(), false)];
    while let Some((node, in_loop)) = pending.pop() {
        let in_loop = survey.visit(node, in_loop) || in_loop;
        let start = pending.len();
        pending.extend(node.named_children(&mut node.walk()).map(|child| (child, in_loop)));
        pending[start..].reverse();
    }
    (survey.features, survey.locals)
}

struct Survey<'a> {
    text: &'a str,
    features: Features,
    locals: Vec<String>,
}

impl<'a> Survey<'a> {
    /// Returns whether the node is a loop.
    fn visit(&mut self, node: Node, in_loop: bool) -> bool {
        let field = |name| node.child_by_field_name(name);
        let operator = field("operator").map_or("", |operator| operator.kind());
        match node.kind() {
            "for_statement" | "while_statement" | "do_statement" => {
                let condition = field("condition").map_or("", |condition| self.text_of(condition));
                let runs_once = matches!(condition.trim_matches(['(', ')', ' ']), "0" | "false");
                self.features.loops += u32::from(!runs_once);
                return !runs_once;
            }
            "for_range_loop" => {
                self.features.loops += 1;
                for name in self.declared_names(node) {
                    add(&mut self.features.induction_variables, Some(name));
                    add(&mut self.locals, Some(name));
                }
                return true;
            }
            "if_statement" | "switch_statement" | "conditional_expression" => {
                self.features.conditionals += 1;
            }
            "declaration" => {
                for name in self.declared_names(node) {
                    add(&mut self.locals, Some(name));
                }
            }
            "update_expression" if in_loop => self.note_step(field("argument")),
            "assignment_expression" if in_loop && self.is_step(node, operator) => {
                self.note_step(field("left"));
            }
            "new_expression" | "delete_expression" => self.features.allocates = true,
            "pointer_expression" if operator == "*" => self.note_dereference(field("argument")),
            "field_expression" if operator == "->" => self.note_dereference(field("argument")),
            "subscript_expression" => self.note_dereference(field("argument")),
            "call_expression" => self.note_call(field("function")),
            _ => {}
        }
        false
    }

    /// `i += 2`, `n /= 10` and `p = p->next` step; `sum += v[i]` does not.
    fn is_step(&self, assignment: Node, operator: &str) -> bool {
        let Some(right) = assignment.child_by_field_name("right") else { return false };
        match operator {
            "=" => self.root_name(Some(right)) == self.root_name(assignment.named_child(0)),
            _ => right.kind() == "number_literal",
        }
    }

    fn note_step(&mut self, variable: Option<Node>) {
        let name = self.root_name(variable.filter(|variable| variable.kind() == "identifier"));
        add(&mut self.features.induction_variables, name);
    }

    fn note_dereference(&mut self, pointer: Option<Node>) {
        let name = self.root_name(pointer);
        add(&mut self.features.dereferences, name);
    }

    fn note_call(&mut self, callee: Option<Node>) {
        let Some(callee) = callee else { return };
        let member = callee.child_by_field_name("field");
        let spelling = self.text_of(member.unwrap_or(callee));
        let name = spelling.split('<').next().and_then(|name| name.rsplit("::").next());
        let name = name.unwrap_or_default();
        let loops = member.is_none() && ALGORITHMS.split(' ').any(|known| known == name);
        self.features.loops += u32::from(loops);
        self.features.allocates |=
            matches!(name, "free" | "strdup" | "make_unique" | "make_shared")
                || name.ends_with("alloc")
                || words(name)
                    .first()
                    .is_some_and(|verb| verb == "allocate" || verb == "deallocate");
    }

    /// The variable that an expression starts from: `p` in `*(p + 1)`, `p->next->value`, `*p++`.
    fn root_name(&self, expression: Option<Node>) -> Option<&'a str> {
        let mut node = expression?;
        while node.kind() != "identifier" {
            let inner =
                ["argument", "left", "value"].iter().find_map(|&f| node.child_by_field_name(f));
            node = match node.kind() {
                "parenthesized_expression" => node.named_child(0)?,
                "field_expression" if inner?.kind() == "this" => {
                    return Some(self.text_of(node.child_by_field_name("field")?));
                }
                _ => inner?,
            };
        }
        Some(self.text_of(node))
    }

    fn declared_names(&self, declaration: Node) -> Vec<&'a str> {
        let mut cursor = declaration.walk();
        let mut pending: Vec<Node> =
            declaration.children_by_field_name("declarator", &mut cursor).collect();
        pending.reverse();
        let mut names = Vec::new();
        while let Some(node) = pending.pop() {
            match (node.kind(), node.child_by_field_name("declarator")) {
                ("identifier", _) => names.push(self.text_of(node)),
                ("qualified_identifier", _) => {}
                (_, Some(inner)) => pending.push(inner),
                _ => pending.extend(node.named_children(&mut node.walk())),
            }
        }
        names
    }

    fn text_of(&self, node: Node) -> &'a str {
        self.text.get(node.byte_range()).unwrap_or_default()
    }
}

fn add(names: &mut Vec<String>, name: Option<&str>) {
    if let Some(name) = name.filter(|name| !name.is_empty() && !names.iter().any(|n| n == name)) {
        names.push(name.to_owned());
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn loops_steps_and_pointers_are_found() {
        let (features, locals) = of_body(
            "{ int sum = 0, *last; std::string name(text); auto& [key] = pair;
               for (int i = 0; i < n; i += 2) sum += v[i] ? *(out + i) : 0;
               for (const auto& item : items) if (item) delete this->owned->next;
               while (node) node = node->next;
               return std::count(a, b, 0); }",
        );
        assert_eq!(locals, ["sum", "last", "name", "key", "i", "item"]);
        assert_eq!((features.loops, features.conditionals, features.allocates), (4, 2, true));
        assert_eq!(features.induction_variables, ["i", "item", "node"]);
        assert_eq!(features.dereferences, ["v", "out", "owned", "node"]);
    }

    #[test]
    fn look_alikes_are_not_counted() {
        let body = "{ do { ++n; } while (0); return a * b + map.count(&key) + this->size; }";
        assert_eq!(of_body(body), (Features::default(), Vec::new()));
    }
}
