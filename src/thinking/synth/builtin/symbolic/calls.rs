//! Calls of the project's own functions and methods: run in place, kept as calls, or unknown.

use super::{Executor, ExitKind, MOST_HAZARDS};
use crate::thinking::synth::code::read::class_of;
use crate::vocabulary::cpp::facts::{Function, FunctionKind};
use crate::vocabulary::cpp::roles::words;
use crate::vocabulary::expr::number::convert;
use crate::vocabulary::expr::ty::{Ty, unqualified};
use crate::vocabulary::expr::{Expr, Hazard, Op, call, member, method, nodes_made, unknown};

const DEEPEST_CALL: usize = 3;

/// A function whose name has one of these words acts on the world, so no clause may call it.
const ACTIONS: &[&str] = &[
    "alloc", "allocate", "calloc", "clock", "close", "create", "delete", "exit", "flush", "fopen",
    "fprintf", "free", "fwrite", "init", "lock", "log", "malloc", "mkdir", "new", "now", "open",
    "print", "printf", "put", "puts", "rand", "random", "read", "realloc", "remove", "rename",
    "reset", "scanf", "send", "set", "sleep", "snprintf", "sprintf", "sscanf", "strdup", "system",
    "time", "unlink", "unlock", "wait", "write",
];

/// Those of the system, whose names are too plain to be looked for in others.
const SYSTEM_CALLS: &str = "accept access bind chdir chmod chown connect dup dup2 fclose fcntl fflush \
    fgetc fgets flock fork fputc fputs fread fseek fstat fsync ftell ftruncate getc getchar getpid \
    ioctl kill link listen lseek lstat mkstemp mmap munmap pclose pipe poll popen pread pwrite raise \
    recv rmdir select setenv socket stat strtok symlink truncate unsetenv waitpid";

impl Executor<'_> {
    pub fn any_call(&mut self, source: &Expr) -> Expr {
        match (&source.op, &*source.args) {
            (Op::Call(function), args) => self.call(function, args, &source.ty),
            (Op::Method(name), [object, args @ ..]) => self.method(object, name, args, &source.ty),
            _ => unknown(source.ty.clone()),
        }
    }

    /// The call as it is written, if following it gives no value.
    pub fn call_on_trust(&mut self, source: &Expr) -> Expr {
        let (state, written, exits) =
            (self.state.clone(), self.written.clone(), self.summary.exits.len());
        let value = self.any_call(source);
        let is_action = matches!(&source.op, Op::Call(function) if acts(function));
        if value.is_known() || is_action || nodes_made() > self.last_node {
            return value;
        }
        (self.state, self.written) = (state, written);
        self.summary.exits.truncate(exits);
        source.rebuilt(&self.evaluate_all(&source.args))
    }

    fn call(&mut self, function: &str, args: &[Expr], ty: &Ty) -> Expr {
        let is_free =
            |it: &Function| it.kind != FunctionKind::Method && it.name.ends_with(function);
        let Some(callee) = self.defined(unqualified(function), args.len(), is_free) else {
            let known = self.library_call(function, args);
            return known.unwrap_or_else(|| self.foreign_call(function, args, ty));
        };
        let (before, written) = (self.state.clone(), self.written.clone());
        let Some((value, values)) = self.inline(callee, args) else {
            return self.foreign_call(function, args, ty);
        };
        // A helper may be gone after a refactor, so its meaning is better than its name.
        let is_pure = self.state == before && self.written == written;
        let is_clearer = self.subject.facts.functions[callee].is_public && value.nodes() > 12;
        match is_pure && (is_clearer || !value.is_known()) && !acts(function) {
            true => call(function, values, ty.clone()),
            false => value,
        }
    }

    /// The one function of this file that the name can mean.
    fn defined(&self, name: &str, arity: usize, fits: impl Fn(&Function) -> bool) -> Option<usize> {
        let functions = self.subject.facts.functions.iter().enumerate();
        let mut matching = functions.filter(|(_, it)| {
            it.short_name == name
                && it.params.len() == arity
                && it.kind != FunctionKind::Constructor
                && self.subject.function.namespaces.0.starts_with(&it.namespaces.0)
                && fits(it)
        });
        matching.next().filter(|_| matching.next().is_none()).map(|(index, _)| index)
    }

    /// Runs a callee's body. Gives its result, and the values of the arguments.
    fn inline(&mut self, callee: usize, args: &[Expr]) -> Option<(Expr, Vec<Expr>)> {
        let function = &self.subject.facts.functions[callee];
        let lends_a_place =
            args.iter().any(|it| it.op == Op::Unary("&") || matches!(it.ty, Ty::Array(..)));
        if self.frames.len() > DEEPEST_CALL || self.frames.contains(&callee) || lends_a_place {
            return None;
        }
        let body = self.subject.file.body(callee)?;
        let mut values = Vec::new();
        let mut places = Vec::new();
        for (param, arg) in function.params.iter().zip(args) {
            let place = param.ty.is_mutable_reference().then(|| self.place(arg)).flatten();
            let value =
                place.as_ref().map(|place| self.read(place)).unwrap_or_else(|| self.evaluate(arg));
            values.push(convert(&value, &Ty::of(&param.ty, self.subject.facts)));
            places.push(place);
        }
        self.frames.push(callee);
        for ((param, value), place) in function.params.iter().zip(&values).zip(places) {
            let key = self.key(&param.name);
            self.state.insert(key.clone(), value.clone());
            self.references.extend(place.map(|place| (key, place)));
        }
        let first = self.summary.exits.len();
        let reaches_end = self.run(&body.statements) && function.result.is_void();
        let (_, value) = self.rejoin(first, reaches_end, ExitKind::Return);
        let frame = self.key("");
        self.state.retain(|key, _| !key.starts_with(&frame));
        self.references.retain(|key, _| !key.starts_with(&frame));
        self.written.retain(|key| !key.starts_with(&frame));
        self.frames.pop();
        Some((value.unwrap_or_else(|| unknown(Ty::Unknown)), values))
    }

    /// A call of something whose body is out of sight. It stays a call if it can have changed nothing.
    fn foreign_call(&mut self, function: &str, args: &[Expr], ty: &Ty) -> Expr {
        let (values, is_pure) = self.pass(args);
        self.note_call(&call(function, values.clone(), ty.clone()));
        let functions = &self.subject.facts.functions;
        let is_recursive = self.frames.iter().any(|frame| {
            functions[*frame].short_name == unqualified(function)
                && functions[*frame].params.len() == args.len()
        });
        match is_pure && !is_recursive && !acts(function) {
            true => call(function, values, ty.clone()),
            false => unknown(ty.clone()),
        }
    }

    /// Calls leave room for the hazards that are certain.
    fn note_call(&mut self, call: &Expr) {
        if self.summary.hazards.len() < MOST_HAZARDS / 2 {
            self.hazard(Hazard::Call, &[call]);
        }
    }

    /// Evaluates arguments and forgets what the callee may write through them. Gives whether
    /// there is nothing of the kind.
    pub fn pass(&mut self, args: &[Expr]) -> (Vec<Expr>, bool) {
        let values = self.evaluate_all(args);
        let before = self.state.clone();
        for (arg, value) in args.iter().zip(&values) {
            let is_blank = matches!(value.op, Op::Unknown(_) | Op::Concat) && value.args.is_empty();
            match (&arg.op, &*arg.args) {
                (Op::Unary("&"), [place]) => self.forget(place),
                (Op::Literal(_), _) => {}
                (Op::Method(name), _) if name == "c_str" => {}
                _ if value.ty.is_pointer() => {
                    if let Some((cells, _)) = self.cells(value) {
                        self.forget_place(&cells);
                    }
                }
                _ if matches!(value.ty, Ty::Iterator(_) | Ty::Array(..) | Ty::Stream) => {
                    self.forget(arg)
                }
                (Op::This, _) => self.forget(arg),
                // The caller's variable, or a blank one, is most likely handed on to be written.
                (Op::Name(name), _) if is_blank || self.origins.contains_key(name) => {
                    self.forget(arg)
                }
                _ => {}
            }
        }
        (values, self.state == before)
    }

    fn method(&mut self, object: &Expr, name: &str, args: &[Expr], ty: &Ty) -> Expr {
        let Some(class) = class_of(&object.ty, self.subject.facts) else {
            return self.library_method(object, name, args, ty);
        };
        let overloads =
            || class.methods.iter().filter(|it| it.name == name && it.params.len() >= args.len());
        if let Some(field) =
            overloads().find_map(|it| it.returns_field.as_ref().filter(|_| args.is_empty()))
            && let Some(field) = class.fields.iter().find(|it| it.name == *field)
        {
            let value =
                self.evaluate(&member(object, &field.name, Ty::of(&field.ty, self.subject.facts)));
            return convert(&value, ty);
        }
        let is_const = overloads().any(|it| it.is_const);
        let is_public = overloads().any(|it| it.is_public);
        let is_this = object.op == Op::This;
        let has_changed = is_this && self.state.keys().any(|key| key.starts_with("this."));
        let is_sibling = |it: &Function| it.class.as_ref() == Some(&class.spelling);
        if is_this
            && (has_changed || !is_const || !is_public)
            && let Some(callee) = self.defined(name, args.len(), is_sibling)
            && let Some((value, _)) = self.inline(callee, args)
        {
            return value;
        }
        let target = self.evaluate(object);
        let (values, is_pure) = self.pass(args);
        self.note_call(&method(&target, name, &values, ty.clone()));
        if !is_const {
            self.forget(object);
        }
        let is_recursive = is_this && name == self.subject.function.short_name;
        match is_const && is_pure && !has_changed && !is_recursive {
            true => method(&target, name, &values, ty.clone()),
            false => unknown(ty.clone()),
        }
    }
}

pub fn acts(function: &str) -> bool {
    words(unqualified(function)).iter().any(|word| ACTIONS.contains(&word.as_str()))
        || SYSTEM_CALLS.split_whitespace().any(|it| it == function.trim_start_matches("::"))
}
