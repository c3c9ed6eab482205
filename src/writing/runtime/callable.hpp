// The argument for a template that calls or constructs it in a way that no plain type fits.
struct AnyCallable_ {
    using is_transparent = void;
    AnyCallable_() = default;
    template <class A, class B, class... More> AnyCallable_(A &&, B &&, More &&...) {}
    template <class... Arguments> int operator()(Arguments &&...) const { return 0; }
};
