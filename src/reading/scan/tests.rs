//! The scan, on the shapes that real code takes.

use super::*;

/// Each item as `Kind qualified::name`, leaving out those that name nothing.
#[track_caller]
fn check(text: &str, expected: &str) {
    let file = Scanned::of(text);
    let named = file.items.iter().filter(|item| !item.name.is_empty());
    let found: Vec<_> =
        named.map(|item| format!("{:?} {}", item.kind, item.qualified_name())).collect();
    assert_eq!(found.join(", "), expected);
}

#[test]
fn macros_around_declarations_do_not_hide_them() {
    check(
        "RCS_ID(a, \"$Id$\")\n#include <a.h>\nLIB_BEGIN\n\nnamespace a::b {\n\
         class LIB_API Node FINAL : public Base<int> { Q_OBJECT\n public:\n\
           DEPRECATED(\"no\") LIB_API int f() const LOCKS(mutex_) { return 1; }\n\
           int count_ GUARDED_BY(mutex_) = 0; NO_COPY(Node); };\n\
         struct ALIGNED(kLine) Cell { Cell(); };\n\
         EXPORT(int) CRC32(int x) { return x; }\n}\nLIB_END",
        "Type a::b::Node, Function a::b::Node::f, Variable a::b::Node::count_, Type a::b::Cell, \
         Prototype a::b::Cell::Cell, Function a::b::CRC32",
    );
}

#[test]
fn a_macro_may_open_a_namespace() {
    check(
        "LIB_NAMESPACE_START {\nint f() {}\nLIB_NS(v3) { int g() {} }\n}\nLIB_NAMESPACE_END;",
        "Function f, Function g",
    );
}

#[test]
fn nothing_before_a_namespace_hides_its_functions() {
    check(
        "GCC_PUSH\nGCC_IGNORE(\"-Wall\")\n#include <a>\nGCC_POP\nnamespace a { int f() {} }\n\
         lib_begin() inline namespace b { int g() {} }  using namespace a;  namespace c = a;",
        "Function a::f, Function b::g, Alias c",
    );
}

#[test]
fn no_declaration_swallows_those_after_it() {
    check(
        "DIAG_PUSH\nDIAG_OFF(effc++)\n#include <a>\ntemplate <class T> class A { int f() {} };\n\
         template <int N> PACKED_CLASS(B)<N, true> : A<N> { int g() {} };\n\
         template <class T> enable_if_t<sizeof(long) < sizeof(T), bool> h() {}\n\
         template <class T> enable_if_t<A<T>::size < N> i() {} bool j() { return a > b; }",
        "Type A, Function A::f, Type B, Function B::g, Function h, Function i, Function j",
    );
}

#[test]
fn a_macro_above_a_case_is_no_part_of_it() {
    let file = Scanned::of("OPEN_SUITE(shop)\nTEST_CASE(caps) {}\nCLOSE_SUITE()\n");
    let cases: Vec<_> =
        file.functions().map(|it| (it.name.as_str(), file.first_line(it))).collect();
    assert_eq!(cases, [("TEST_CASE", 2)]);
    let file = Scanned::of("WARNING_PUSH\nWARNING_OFF(\"-Wall\")\nTEST_CASE(caps) {}\n");
    assert_eq!(file.functions().map(|it| file.first_line(it)).collect::<Vec<_>>(), [3]);
}

#[test]
fn every_form_of_function_is_named() {
    check(
        "template <class T, bool B = (1 > 2)> A<T>::A(int x) : a_{x}, b_(2), c_{3} {}\n\
         A::~A() try {} catch (...) {}\n\
         bool operator<(A a, A b) {}  int A::operator()(int) {}  A::operator const char*() {}\n\
         void A::operator>>=(int) {}  auto g() -> std::pair<int, int> {}  int (max)(int a) {}\n\
         void (*handler(int))(int) {}  struct S* make() {}  template <> int h<int>(int) {}\n\
         template <class T> requires requires(T t) { t.a; } && B<T> void c(T) {}\n\
         extern \"C\" { int plain(void) {} }  struct F { friend void swap(F&, F&) {} };",
        "Function A::A, Function A::~A, Function operator<, Function A::operator(), \
         Function A::operator const char*, Function A::operator>>=, Function g, Function max, \
         Function handler, Function make, Function h, Function c, Function plain, Type F, \
         Function swap",
    );
}

#[test]
fn data_and_types_are_no_functions() {
    check(
        "auto f = [](int x) { return x; };  int a{1}, b[2] = {1, 2};  Name n(\"x\");\n\
         void (*hook)(int);  const int A::k = 3;  typedef void (*Hook)(int);  using B = A<int>;\n\
         typedef struct { int x; } Point;  enum class E : int { P = 1 << 2, Q };  class Later;\n\
         #define TWICE(x) { x; x; }",
        "Variable f, Variable a, Variable b, Variable n, Variable hook, Variable A::k, Alias Hook, \
         Alias B, Type Point, Variable Point::x, Alias Point, Type E, Enumerator E::P, \
         Enumerator E::Q, Macro TWICE",
    );
}

#[test]
fn conditional_compilation_does_not_unbalance_braces() {
    check(
        "#if A\nint f(int x) {\n#else\nint f(long x) {\n#endif\n#ifdef B\nif (x) {\n#else\n\
         if (!x) {\n#endif\n} }\n#if 0\nit's { broken\n#else\nint g() {}\n#endif\n\
         #if C\nint h() {}\n#else\nint h() {}\n#endif",
        "Function f, Function g, Function h, Function h",
    );
}

#[test]
fn the_hash_ignores_comments_and_spacing_only() {
    let hash = |text| definition(text, 1, 9).unwrap().token_hash;
    let plain = hash("int f(A<B<int>> a) { return a + +1; }");
    assert_eq!(plain, hash("int f(A<B<int> > a)\r\n{ // why\r\n\treturn a+ +1; }"));
    assert_ne!(plain, hash("int f(A<B<int>> a) { return a++ 1; }"));
}

#[test]
fn a_definition_is_found_where_the_whole_file_misleads() {
    let text = "void outer() { // é\n  struct Local {\n    int inner() { return 4; }\n  };\n}\n";
    let inner = definition(text, 3, 3).unwrap();
    assert_eq!(&text[inner.body], "{ return 4; }");
    assert_eq!(inner.literals, [Literal::Int(4)]);
}

#[test]
fn a_declaration_and_its_definition_agree_on_parameter_types() {
    let file = Scanned::of(
        "int f(const std::map<int, int>&, unsigned, Size = 3, char const*, void (*)(int));\n\
         int f(const map<int, int>& m, const unsigned n, Size s, const char* const p, void (*g)(int)) {}",
    );
    let types: Vec<_> = file.items.iter().map(|item| file.parameter_types(item)).collect();
    assert_eq!(types[0].len(), 5);
    assert_eq!(types[0], types[1]);
}

#[test]
fn no_text_breaks_the_scan() {
    let pieces: Vec<&str> = "{ } ( ) [ ] < > ; : :: , = ~ * \" ' \\ /* // R\"( é 1 a MACRO \n \n \
        operator template class enum namespace typedef using extern public catch friend int \
        \n#if \n#else \n#endif \n#define"
        .split(' ')
        .collect();
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..4000 {
        let chosen = (0..random.usize(..30)).map(|_| pieces[random.usize(..pieces.len())]);
        let text = chosen.collect::<Vec<_>>().join(if random.bool() { " " } else { "" });
        let file = Scanned::of(&text);
        for item in &file.items {
            assert!(file.first_line(item) <= file.last_line(item), "{text:?}");
            assert!(file.name_line(item) > 0 && file.parameter_types(item).len() < 30, "{text:?}");
        }
        for found in outline(&text).definitions {
            assert!(text[found.body].starts_with('{'), "{text:?}");
        }
    }
}
