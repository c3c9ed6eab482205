//! A safe face on the part of libclang that mining uses. Nothing outlives its [`Parsed`] unit.

use std::ffi::{CStr, CString, c_void};
use std::marker::PhantomData;
use std::ptr::null_mut;

use anyhow::{Result, bail};
use clang_sys::*;

// SAFETY, for every block in this file: each handle comes from the unit that its lifetime names,
// libclang takes null cursors and invalid types everywhere, and the process has one thread.

pub struct Parsed {
    index: CXIndex,
    unit: CXTranslationUnit,
}

#[derive(Clone, Copy)]
pub struct Cursor<'a>(CXCursor, PhantomData<&'a Parsed>);

#[derive(Clone, Copy)]
pub struct ClangType<'a>(CXType, PhantomData<&'a Parsed>);

/// An error, and the file and line of it and of each of its notes.
pub struct Problem {
    pub message: String,
    pub places: Vec<(String, u32)>,
}

fn text(string: CXString) -> String {
    unsafe {
        let pointer = clang_getCString(string);
        let text = match pointer.is_null() {
            true => String::new(),
            false => CStr::from_ptr(pointer).to_string_lossy().into_owned(),
        };
        clang_disposeString(string);
        text
    }
}

fn expansion(location: CXSourceLocation) -> (CXFile, u32) {
    let (mut file, mut line) = (null_mut(), 0);
    unsafe { clang_getExpansionLocation(location, &mut file, &mut line, null_mut(), null_mut()) };
    (file, line)
}

fn place(location: CXSourceLocation) -> (String, u32) {
    let (file, line) = expansion(location);
    (text(unsafe { clang_getFileName(file) }), line)
}

impl Parsed {
    /// Its root shows the declarations of the precompiled header, and no instances of templates.
    pub fn whole(file: &str, arguments: &[String]) -> Result<Parsed> {
        Parsed::new(file, arguments, false)
    }

    /// Its root shows the file's own declarations, and the functions that were instantiated.
    pub fn local(file: &str, arguments: &[String]) -> Result<Parsed> {
        Parsed::new(file, arguments, true)
    }

    /// The bytes of its syntax tree, which tell the work of parsing alike on any machine.
    pub fn size(&self) -> u64 {
        unsafe {
            let usage = clang_getCXTUResourceUsage(self.unit);
            let entries = (0..usage.numEntries as usize).map(|at| *usage.entries.add(at));
            let size =
                entries.filter(|it| it.kind == CXTUResourceUsage_AST).map(|it| it.amount).sum();
            clang_disposeCXTUResourceUsage(usage);
            size
        }
    }

    fn new(file: &str, arguments: &[String], is_local: bool) -> Result<Parsed> {
        let file = CString::new(file)?;
        let arguments: Vec<CString> =
            arguments.iter().map(|word| CString::new(word.as_str())).collect::<Result<_, _>>()?;
        let pointers: Vec<_> = arguments.iter().map(|word| word.as_ptr()).collect();
        let index = unsafe { clang_createIndex(i32::from(is_local), 0) };
        let mut parsed = Parsed { index, unit: null_mut() };
        let status = unsafe {
            clang_parseTranslationUnit2FullArgv(
                parsed.index,
                file.as_ptr(),
                pointers.as_ptr(),
                pointers.len() as i32,
                null_mut(),
                0,
                CXTranslationUnit_None,
                &mut parsed.unit,
            )
        };
        if status != CXError_Success {
            bail!("libclang refuses the file's flags (error {status}); check the compile database");
        }
        Ok(parsed)
    }

    pub fn root(&self) -> Cursor<'_> {
        Cursor(unsafe { clang_getTranslationUnitCursor(self.unit) }, PhantomData)
    }

    pub fn problems(&self) -> Vec<Problem> {
        let mut problems = Vec::new();
        for index in 0..unsafe { clang_getNumDiagnostics(self.unit) } {
            unsafe {
                let diagnostic = clang_getDiagnostic(self.unit, index);
                if clang_getDiagnosticSeverity(diagnostic) >= CXDiagnostic_Error {
                    let notes = clang_getChildDiagnostics(diagnostic);
                    let notes = (0..clang_getNumDiagnosticsInSet(notes))
                        .map(|note| clang_getDiagnosticInSet(notes, note));
                    problems.push(Problem {
                        message: text(clang_getDiagnosticSpelling(diagnostic)),
                        places: std::iter::once(diagnostic)
                            .chain(notes)
                            .map(|each| place(clang_getDiagnosticLocation(each)))
                            .collect(),
                    });
                }
                clang_disposeDiagnostic(diagnostic);
            }
        }
        problems
    }
}

impl Drop for Parsed {
    fn drop(&mut self) {
        unsafe {
            clang_disposeTranslationUnit(self.unit);
            clang_disposeIndex(self.index);
        }
    }
}

macro_rules! predicates {
    ($($name:ident => $function:ident),* $(,)?) => {
        $(pub fn $name(self) -> bool { unsafe { $function(self.0) != 0 } })*
    };
}

impl<'a> Cursor<'a> {
    predicates! {
        is_definition => clang_isCursorDefinition,
        is_const => clang_CXXMethod_isConst,
        is_static => clang_CXXMethod_isStatic,
        is_virtual => clang_CXXMethod_isVirtual,
        is_pure => clang_CXXMethod_isPureVirtual,
        is_defaulted => clang_CXXMethod_isDefaulted,
        is_copy_constructor => clang_CXXConstructor_isCopyConstructor,
        is_move_constructor => clang_CXXConstructor_isMoveConstructor,
        is_anonymous => clang_Cursor_isAnonymous,
        is_anonymous_member => clang_Cursor_isAnonymousRecordDecl,
        is_inline_namespace => clang_Cursor_isInlineNamespace,
        is_scoped_enum => clang_EnumDecl_isScoped,
        is_mutable => clang_CXXField_isMutable,
        is_variadic => clang_Cursor_isVariadic,
        is_abstract => clang_CXXRecord_isAbstract,
    }

    fn some(cursor: CXCursor) -> Option<Cursor<'a>> {
        (unsafe { clang_isInvalid(cursor.kind) } == 0).then_some(Cursor(cursor, PhantomData))
    }

    pub fn kind(self) -> CXCursorKind {
        self.0.kind
    }

    pub fn is_class(self) -> bool {
        matches!(self.kind(), CXCursor_ClassDecl | CXCursor_StructDecl | CXCursor_UnionDecl)
            || self.is_class_template()
    }

    pub fn is_class_template(self) -> bool {
        matches!(self.kind(), CXCursor_ClassTemplate | CXCursor_ClassTemplatePartialSpecialization)
    }

    pub fn is_function(self) -> bool {
        matches!(
            self.kind(),
            CXCursor_FunctionDecl
                | CXCursor_CXXMethod
                | CXCursor_Constructor
                | CXCursor_Destructor
                | CXCursor_ConversionFunction
                | CXCursor_FunctionTemplate
        )
    }

    /// For a template, the kind of what it makes.
    pub fn declared_kind(self) -> CXCursorKind {
        match unsafe { clang_getTemplateCursorKind(self.0) } {
            CXCursor_NoDeclFound => self.kind(),
            kind => kind,
        }
    }

    pub fn name(self) -> String {
        text(unsafe { clang_getCursorSpelling(self.0) })
    }

    /// With template arguments or parameter types.
    pub fn display_name(self) -> String {
        text(unsafe { clang_getCursorDisplayName(self.0) })
    }

    pub fn children(self) -> Vec<Cursor<'a>> {
        extern "C" fn add(child: CXCursor, _: CXCursor, list: *mut c_void) -> CXChildVisitResult {
            unsafe { (*list.cast::<Vec<CXCursor>>()).push(child) };
            CXChildVisit_Continue
        }
        let mut list: Vec<CXCursor> = Vec::new();
        unsafe { clang_visitChildren(self.0, add, (&raw mut list).cast()) };
        list.into_iter().map(|child| Cursor(child, PhantomData)).collect()
    }

    /// Its children, theirs, and so on.
    pub fn descendants(self) -> Vec<Cursor<'a>> {
        extern "C" fn add(child: CXCursor, _: CXCursor, list: *mut c_void) -> CXChildVisitResult {
            unsafe { (*list.cast::<Vec<CXCursor>>()).push(child) };
            CXChildVisit_Recurse
        }
        let mut list: Vec<CXCursor> = Vec::new();
        unsafe { clang_visitChildren(self.0, add, (&raw mut list).cast()) };
        list.into_iter().map(|child| Cursor(child, PhantomData)).collect()
    }

    pub fn has_static_storage(self) -> bool {
        unsafe { clang_Cursor_hasVarDeclGlobalStorage(self.0) == 1 }
    }

    pub fn is_noexcept(self) -> bool {
        unsafe { clang_getCursorExceptionSpecificationType(self.0) > 0 }
    }

    pub fn parameters(self) -> Vec<Cursor<'a>> {
        let count = unsafe { clang_Cursor_getNumArguments(self.0) };
        if count >= 0 {
            let argument = |index| Self::some(unsafe { clang_Cursor_getArgument(self.0, index) });
            return (0..count as u32).filter_map(argument).collect();
        }
        self.children().into_iter().filter(|child| child.kind() == CXCursor_ParmDecl).collect()
    }

    pub fn parent(self) -> Option<Cursor<'a>> {
        Self::some(unsafe { clang_getCursorSemanticParent(self.0) })
            .filter(|parent| unsafe { clang_isTranslationUnit(parent.kind()) } == 0)
    }

    /// The classes and namespaces around it, outermost first.
    pub fn scopes(self) -> Vec<Cursor<'a>> {
        let mut scopes: Vec<_> = std::iter::successors(self.parent(), |scope| scope.parent())
            .filter(|scope| scope.is_class() || scope.kind() == CXCursor_Namespace)
            .collect();
        scopes.reverse();
        scopes
    }

    pub fn is_written_in_class(self) -> bool {
        Self::some(unsafe { clang_getCursorLexicalParent(self.0) }).is_some_and(Cursor::is_class)
    }

    pub fn canonical(self) -> Cursor<'a> {
        Cursor(unsafe { clang_getCanonicalCursor(self.0) }, PhantomData)
    }

    pub fn definition(self) -> Option<Cursor<'a>> {
        Self::some(unsafe { clang_getCursorDefinition(self.0) })
    }

    pub fn referenced(self) -> Option<Cursor<'a>> {
        Self::some(unsafe { clang_getCursorReferenced(self.0) })
    }

    /// The template, or the member of one, that this was made from.
    pub fn template(self) -> Option<Cursor<'a>> {
        Self::some(unsafe { clang_getSpecializedCursorTemplate(self.0) })
    }

    /// Equal for all declarations of one entity.
    pub fn identity(self) -> usize {
        self.canonical().0.data[0] as usize
    }

    /// The same, in any unit.
    pub fn global_name(self) -> String {
        text(unsafe { clang_getCursorUSR(self.0) })
    }

    pub fn is_public(self) -> bool {
        !matches!(unsafe { clang_getCXXAccessSpecifier(self.0) }, CX_CXXPrivate | CX_CXXProtected)
    }

    pub fn is_external(self) -> bool {
        unsafe { clang_getCursorLinkage(self.0) == CXLinkage_External }
    }

    pub fn is_deleted(self) -> bool {
        unsafe { clang_getCursorAvailability(self.0) == CXAvailability_NotAvailable }
    }

    pub fn is_in_system_header(self) -> bool {
        unsafe { clang_Location_isInSystemHeader(clang_getCursorLocation(self.0)) != 0 }
    }

    /// Equal for cursors in the same file.
    pub fn file_identity(self) -> usize {
        expansion(unsafe { clang_getCursorLocation(self.0) }).0 as usize
    }

    /// The file and the line of its name.
    pub fn place(self) -> (String, u32) {
        place(unsafe { clang_getCursorLocation(self.0) })
    }

    pub fn lines(self) -> (u32, u32) {
        unsafe {
            let extent = clang_getCursorExtent(self.0);
            (expansion(clang_getRangeStart(extent)).1, expansion(clang_getRangeEnd(extent)).1)
        }
    }

    /// Its bytes in the file that [`Cursor::file_text`] gives.
    pub fn span(self) -> std::ops::Range<usize> {
        let offset = |location| {
            let (none, mut offset) = (null_mut(), 0);
            unsafe { clang_getExpansionLocation(location, null_mut(), none, none, &mut offset) };
            offset as usize
        };
        unsafe {
            let extent = clang_getCursorExtent(self.0);
            offset(clang_getRangeStart(extent))..offset(clang_getRangeEnd(extent))
        }
    }

    /// It searches all the files of the unit, so callers keep the answer.
    pub fn file_text(self) -> &'a [u8] {
        let (file, mut size) = (expansion(unsafe { clang_getCursorLocation(self.0) }).0, 0);
        if file.is_null() {
            return &[];
        }
        unsafe {
            let unit = clang_Cursor_getTranslationUnit(self.0);
            let text = clang_getFileContents(unit, file, &mut size);
            if text.is_null() { &[] } else { std::slice::from_raw_parts(text.cast(), size) }
        }
    }

    /// The declaration as clang prints it, with macros expanded and without a body.
    pub fn printed(self) -> String {
        unsafe {
            let policy = clang_getCursorPrintingPolicy(self.0);
            clang_PrintingPolicy_setProperty(policy, CXPrintingPolicy_TerseOutput, 1);
            let printed = text(clang_getCursorPrettyPrinted(self.0, policy));
            clang_PrintingPolicy_dispose(policy);
            printed
        }
    }

    pub fn ty(self) -> ClangType<'a> {
        ClangType(unsafe { clang_getCursorType(self.0) }, PhantomData)
    }

    pub fn result(self) -> ClangType<'a> {
        ClangType(unsafe { clang_getCursorResultType(self.0) }, PhantomData)
    }

    pub fn enumerator_value(self) -> i64 {
        unsafe { clang_getEnumConstantDeclValue(self.0) }
    }

    /// The value of an integer constant.
    pub fn evaluate(self) -> Option<i64> {
        unsafe {
            let result = clang_Cursor_Evaluate(self.0);
            if result.is_null() {
                return None;
            }
            let is_integer = clang_EvalResult_getKind(result) == CXEval_Int;
            let value = is_integer.then(|| clang_EvalResult_getAsLongLong(result));
            clang_EvalResult_dispose(result);
            value
        }
    }

    /// The arguments of a function template's instance, if all are types or integers.
    pub fn template_arguments(self) -> Option<Vec<String>> {
        let count = u32::try_from(unsafe { clang_Cursor_getNumTemplateArguments(self.0) }).ok()?;
        let argument = |index| unsafe {
            match clang_Cursor_getTemplateArgumentKind(self.0, index) {
                CXTemplateArgumentKind_Type => {
                    let ty = clang_Cursor_getTemplateArgumentType(self.0, index);
                    Some(ClangType(ty, PhantomData).canonical().spelling())
                }
                CXTemplateArgumentKind_Integral => {
                    Some(clang_Cursor_getTemplateArgumentValue(self.0, index).to_string())
                }
                _ => None,
            }
        };
        (0..count).map(argument).collect()
    }
}

impl<'a> ClangType<'a> {
    fn map(self, function: unsafe fn(CXType) -> CXType) -> ClangType<'a> {
        ClangType(unsafe { function(self.0) }, PhantomData)
    }

    pub fn kind(self) -> CXTypeKind {
        self.0.kind
    }

    /// As code outside any namespace can write it, as far as that is possible.
    pub fn spelling(self) -> String {
        let printed = self.printed();
        if matches!(self.kind(), CXType_Pointer | CXType_LValueReference | CXType_RValueReference) {
            let inner = self.pointee();
            return printed.replacen(&inner.printed(), &inner.spelling(), 1);
        }
        // An explicit instantiation is printed as it was written, with names that only its
        // own namespace knows.
        let written = super::spelling::arguments_in(&printed);
        let head = printed.strip_suffix(&format!("<{}>", written.join(", ")));
        let Some(head) = head.filter(|_| self.kind() == CXType_Record) else { return printed };
        let actual = self.template_arguments().into_iter().chain(std::iter::repeat(None));
        let spell = |(written, actual): (String, Option<ClangType>)| {
            actual.map_or(written, |ty| ty.canonical().spelling())
        };
        format!(
            "{head}<{}>",
            written.into_iter().zip(actual).map(spell).collect::<Vec<_>>().join(", ")
        )
    }

    fn printed(self) -> String {
        super::spelling::plainer(&text(unsafe { clang_getTypeSpelling(self.0) }))
    }

    pub fn canonical(self) -> ClangType<'a> {
        self.map(clang_getCanonicalType)
    }

    pub fn unqualified(self) -> ClangType<'a> {
        self.map(clang_getUnqualifiedType)
    }

    pub fn pointee(self) -> ClangType<'a> {
        self.map(clang_getPointeeType)
    }

    pub fn kind_name(self) -> String {
        text(unsafe { clang_getTypeKindSpelling(self.kind()) })
    }

    /// The types that it is built from.
    pub fn parts(self) -> impl Iterator<Item = ClangType<'a>> {
        let class = self.map(clang_Type_getClassType);
        let all = [self.pointee(), class, self.element(), self.map(clang_Type_getValueType)];
        all.into_iter().filter(|part| part.kind() != CXType_Invalid)
    }

    /// The `T` of `_Atomic(T)`, or the type itself.
    pub fn without_atomic(self) -> ClangType<'a> {
        if self.kind() == CXType_Atomic { self.map(clang_Type_getValueType) } else { self }
    }

    pub fn element(self) -> ClangType<'a> {
        self.map(clang_getElementType)
    }

    pub fn result(self) -> ClangType<'a> {
        self.map(clang_getResultType)
    }

    pub fn is_const(self) -> bool {
        unsafe { clang_isConstQualifiedType(self.0) != 0 }
    }

    pub fn is_rvalue_qualified(self) -> bool {
        unsafe { clang_Type_getCXXRefQualifier(self.0) == CXRefQualifier_RValue }
    }

    pub fn bits(self) -> u32 {
        (unsafe { clang_Type_getSizeOf(self.0) } * 8).try_into().unwrap_or(0)
    }

    pub fn array_size(self) -> u64 {
        unsafe { clang_getArraySize(self.0) }.try_into().unwrap_or(0)
    }

    pub fn declaration(self) -> Option<Cursor<'a>> {
        Cursor::some(unsafe { clang_getTypeDeclaration(self.0) })
    }

    pub fn parameters(self) -> Vec<ClangType<'a>> {
        let count = unsafe { clang_getNumArgTypes(self.0) }.max(0) as u32;
        (0..count)
            .map(|index| ClangType(unsafe { clang_getArgType(self.0, index) }, PhantomData))
            .collect()
    }

    /// None for an argument that is not a type.
    pub fn template_arguments(self) -> Vec<Option<ClangType<'a>>> {
        let count = unsafe { clang_Type_getNumTemplateArguments(self.0) }.max(0) as u32;
        (0..count)
            .map(|index| unsafe { clang_Type_getTemplateArgumentAsType(self.0, index) })
            .map(|ty| (ty.kind != CXType_Invalid).then_some(ClangType(ty, PhantomData)))
            .collect()
    }
}
