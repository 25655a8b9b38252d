!> A user's formula, evaluated as it was traced. Its derivatives are carried along with its values, by the chain rule.
module formulas
    use tableau, only: dp
    implicit none
    private
    public :: formula, read_formula, evaluate

    ! As in astro3b/_formulas/_formula.py.
    integer, parameter :: constant = 0, time = 1, component = 2, named = 3, power = 4, add = 5, subtract = 6
    integer, parameter :: multiply = 7, divide = 8, angle = 9, exponential = 10, logarithm = 11, sine = 12, cosine = 13
    integer, parameter :: hyperbolic_sine = 14, hyperbolic_cosine = 15, hyperbolic_tangent = 16, arcsine = 17
    integer, parameter :: arctangent = 18  ! 19 is the inverse hyperbolic sine

    !> Each instruction is a column: the operation, and two operands that count from 0 or are plain numbers.
    type :: formula
        real(dp), allocatable :: instructions(:, :)
        integer, allocatable :: outputs(:)
    end type formula

    !> A result, and its first and second derivatives by the operands a and b.
    type :: outcome
        real(dp) :: value = 0, a = 0, b = 0, aa = 0, ab = 0, bb = 0
    end type outcome

contains

    !> From numbers(at:), which has the two counts, the instructions and the outputs. It moves `at` past them.
    pure subroutine read_formula(numbers, at, f)
        real(dp), intent(in) :: numbers(:)
        integer, intent(inout) :: at
        type(formula), intent(out) :: f
        integer :: length, outputs

        length = nint(numbers(at))
        outputs = nint(numbers(at + 1))
        f%instructions = reshape(numbers(at + 2:at + 1 + 3*length), [3, length])
        at = at + 2 + 3*length
        f%outputs = nint(numbers(at:at + outputs - 1)) + 1
        at = at + outputs
    end subroutine read_formula

    pure type(outcome) function raised(a, exponent) result(r)
        real(dp), intent(in) :: a, exponent

        if (exponent == aint(exponent) .and. abs(exponent) < 1e6_dp) then
            associate (n => nint(exponent))
                r%value = a**n
                if (n /= 0) r%a = n*a**(n - 1)
                if (n /= 0 .and. n /= 1) r%aa = n*(n - 1.0_dp)*a**(n - 2)
            end associate
        else
            r = outcome(a**exponent, a=exponent*a**(exponent - 1), aa=exponent*(exponent - 1)*a**(exponent - 2))
        end if
    end function raised

    pure type(outcome) function operated(operation, a, b) result(r)
        integer, intent(in) :: operation
        real(dp), intent(in) :: a, b
        real(dp) :: q

        select case (operation)
        case (power)
            r = raised(a, b)
        case (add)
            r = outcome(a + b, a=1, b=1)
        case (subtract)
            r = outcome(a - b, a=1, b=-1)
        case (multiply)
            r = outcome(a*b, a=b, b=a, ab=1)
        case (divide)
            r = outcome(a/b, a=1/b, b=-a/b**2, ab=-1/b**2, bb=2*a/b**3)
        case (angle)
            q = a**2 + b**2
            r = outcome(atan2(a, b), a=b/q, b=-a/q, aa=-2*a*b/q**2, ab=(a**2 - b**2)/q**2, bb=2*a*b/q**2)
        case (exponential)
            r = outcome(exp(a), a=exp(a), aa=exp(a))
        case (logarithm)
            r = outcome(log(a), a=1/a, aa=-1/a**2)
        case (sine)
            r = outcome(sin(a), a=cos(a), aa=-sin(a))
        case (cosine)
            r = outcome(cos(a), a=-sin(a), aa=-cos(a))
        case (hyperbolic_sine)
            r = outcome(sinh(a), a=cosh(a), aa=sinh(a))
        case (hyperbolic_cosine)
            r = outcome(cosh(a), a=sinh(a), aa=cosh(a))
        case (hyperbolic_tangent)
            q = tanh(a)
            r = outcome(q, a=1 - q**2, aa=-2*q*(1 - q**2))
        case (arcsine)
            r = outcome(asin(a), a=1/sqrt(1 - a**2), aa=a/sqrt(1 - a**2)**3)
        case (arctangent)
            r = outcome(atan(a), a=1/(1 + a**2), aa=-2*a/(1 + a**2)**2)
        case default
            r = outcome(asinh(a), a=1/sqrt(1 + a**2), aa=-a/sqrt(1 + a**2)**3)
        end select
    end function operated

    !> `parameters` has their values and their rates as columns. `slopes` gets the derivatives of each output by the
    !> state and then by time. `curvature` gets the second derivatives of the first output by a state of three.
    pure subroutine evaluate(f, t, state, parameters, values, slopes, curvature)
        type(formula), intent(in) :: f
        real(dp), intent(in) :: t, state(:), parameters(:, :)
        real(dp), intent(out) :: values(:)
        real(dp), intent(out), optional :: slopes(:, :), curvature(3, 3)
        real(dp), allocatable :: v(:), first(:, :), second(:, :, :)
        type(outcome) :: r
        integer :: i, j, a, b, n, operation

        n = size(f%instructions, 2)
        allocate (v(n))
        allocate (first(merge(size(state) + 1, 0, present(slopes)), n), source=0.0_dp)
        allocate (second(3, merge(3, 0, present(curvature)), n), source=0.0_dp)
        do i = 1, n
            operation = nint(f%instructions(1, i))
            if (operation == constant) then
                v(i) = f%instructions(2, i)
                cycle
            end if
            a = nint(f%instructions(2, i)) + 1
            select case (operation)
            case (time)
                v(i) = t
                if (present(slopes)) first(size(state) + 1, i) = 1
            case (component)
                v(i) = state(a)
                if (present(slopes)) first(a, i) = 1
            case (named)
                v(i) = parameters(a, 1)
                if (present(slopes)) first(size(state) + 1, i) = parameters(a, 2)
            case default
                b = a
                if (operation >= add .and. operation <= angle) b = nint(f%instructions(3, i)) + 1
                r = operated(operation, v(a), merge(f%instructions(3, i), v(b), operation == power))
                v(i) = r%value
                first(:, i) = r%a*first(:, a) + r%b*first(:, b)
                do j = 1, size(second, 2)
                    second(:, j, i) = r%a*second(:, j, a) + r%b*second(:, j, b) &
                                      + (r%aa*first(j, a) + r%ab*first(j, b))*first(:3, a) &
                                      + (r%ab*first(j, a) + r%bb*first(j, b))*first(:3, b)
                end do
            end select
        end do
        values = v(f%outputs)
        if (present(slopes)) slopes = first(:, f%outputs)
        if (present(curvature)) curvature = second(:, :, f%outputs(1))
    end subroutine evaluate
end module formulas
