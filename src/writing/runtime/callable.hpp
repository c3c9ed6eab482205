// The argument for a template that calls or constructs it in a way that no plain type fits.
struct AnyCallable_ {
    using is_transparent = void;
    AnyCallable_() = default;
    template <class A, class B, class... More> AnyCallable_(A &&, B &&, More &&...) {}
    template <class... Arguments> int operator()(Arguments &&...arguments) const {
        if (contractgate::recorded_callable)
            contractgate::Fake{contractgate::recorded_callable}.tell("", arguments...);
        return 0;
    }
};
