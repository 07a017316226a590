# The vector types of simd.hpp. A Real holds LANES doubles; a Complex holds two Reals.

cdef extern from "simd.hpp" namespace "simd" nogil:
    const int LANES

    cdef cppclass Mask:
        pass

    cdef cppclass Real:
        Real operator+(Real)
        Real operator+(double)
        Real operator-(Real)
        Real operator-(double)
        Real operator-()
        Real operator*(Real)
        Real operator*(double)
        Real operator/(Real)

    cdef cppclass Complex:
        Real re
        Real im
        Complex operator+(Complex)
        Complex operator+(Real)
        Complex operator+(double)
        Complex operator-(Complex)
        Complex operator-(double)
        Complex operator-()
        Complex operator*(Complex)
        Complex operator*(Real)
        Complex operator*(double)

    Real splat(double)
    Complex pair(Real, Real)
    Complex constant(double, double)
    Real load[T](const T*)  # from doubles or floats
    void store[T](T*, Real)  # to doubles or floats
    Real swap_pairs(Real)

    Mask below(Real, double)
    bint any_lane "simd::any"(Mask)
    Real select(Mask, Real, Real)
    Complex choose(Mask, Complex, Complex)
    double total(Real)

    Real root(Real)
    Real squared(Complex)
    Complex mul_add(Complex, Complex, Complex)
    Complex mul_sub(Complex, Complex, Complex)
    Complex inverse(Complex)
    Complex complex_root(Complex)
    Complex phasor(Real)
    Complex complex_exponential(Complex)
    Complex rough_exponential(Complex)

    void add_dots[T](const T*, long, long, const T*, long, long, long, T*, long)

    unsigned flush_subnormals()
    void restore_subnormals(unsigned)


# A Dual is a Real with its derivatives along x, y and z.
cdef extern from "dual.hpp" namespace "simd" nogil:
    cdef cppclass Dual:
        Real value
        Real x
        Real y
        Real z
        Dual operator+(Dual)
        Dual operator+(double)
        Dual operator-(Dual)
        Dual operator-(double)
        Dual operator-()
        Dual operator*(Dual)
        Dual operator*(Real)
        Dual operator*(double)

    Dual dual(Real, double, double, double)
    Real plain(Real)
    Real plain(Dual)
    Real either "simd::select"(Mask, Real, Real)
    Dual either "simd::select"(Mask, Dual, Dual)
    Real square_root "simd::root"(Real)
    Dual square_root "simd::root"(Dual)
    Real reciprocal(Real)
    Dual reciprocal(Dual)
    Real logarithm(Real)
    Dual logarithm(Dual)
    Real arc_tangent(Real, Real)
    Dual arc_tangent(Dual, Dual)
