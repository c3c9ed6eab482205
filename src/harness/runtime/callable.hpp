// The argument for a template that calls it in a way that no function pointer fits.
struct AnyCallable_ {
    using is_transparent = void;
    template <class... Arguments> int operator()(Arguments &&...) const { return 0; }
};
