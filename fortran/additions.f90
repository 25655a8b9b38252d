!> What a user adds to a named model: zonal harmonics, sunlight, another rate, and formulas for a force, a potential
!> and events.
module additions
    use tableau, only: dp
    use formulas, only: formula, read_formula, evaluate
    implicit none
    private
    public :: addition, addition_from, add_zonal, add_formulas

    type :: harmonic
        integer :: body, degree
        real(dp) :: j, radius
    end type harmonic

    type :: addition
        real(dp) :: rate = 1, lightness = 0, push = 0
        type(harmonic), allocatable :: zonal(:)
        type(formula) :: force, potential
        type(formula), allocatable :: events(:)
        integer :: parameter_count = 0
        real(dp), allocatable :: parameters(:)
        logical :: has_named_terms = .false.
        logical :: has_formulas = .false.  ! a force or a potential
    end type addition

contains

    !> The numbers are the rate, the lightness and the push; the counts of the harmonics, the parameters and the events;
    !> four for each harmonic; the force, the potential and the events; and the parameters. One alone means nothing.
    pure type(addition) function addition_from(numbers) result(added)
        real(dp), intent(in) :: numbers(:)
        integer :: at, k

        if (size(numbers) == 1) then
            allocate (added%zonal(0), added%parameters(0))
            return
        end if
        added%rate = numbers(1)
        added%lightness = numbers(2)
        added%push = numbers(3)
        added%parameter_count = nint(numbers(5))
        allocate (added%zonal(nint(numbers(4))), added%events(nint(numbers(6))))
        at = 7
        do k = 1, size(added%zonal)
            added%zonal(k) = harmonic(nint(numbers(at)), nint(numbers(at + 1)), numbers(at + 2), numbers(at + 3))
            at = at + 4
        end do
        call read_formula(numbers, at, added%force)
        call read_formula(numbers, at, added%potential)
        do k = 1, size(added%events)
            call read_formula(numbers, at, added%events(k))
        end do
        added%parameters = numbers(at:)
        added%has_named_terms = added%rate /= 1 .or. added%lightness > 0 .or. size(added%zonal) > 0
        added%has_formulas = size(added%force%outputs) + size(added%potential%outputs) > 0
    end function addition_from

    !> m J R^n / r^(n+2) (P'(n+1) r/|r| - P'(n) z), where the Legendre polynomials P are of z/r.
    pure function zonal_pull(term, mass, d) result(pull)
        type(harmonic), intent(in) :: term
        real(dp), intent(in) :: mass
        complex(dp), intent(in) :: d(3)
        complex(dp) :: pull(3), distance, u, p(0:term%degree + 1), slope(0:term%degree + 1)
        integer :: n

        distance = sqrt(sum(d**2))
        u = d(3)/distance
        p(0:1) = [(1.0_dp, 0.0_dp), u]
        slope(0:1) = [0, 1]
        do n = 1, term%degree
            p(n + 1) = ((2*n + 1)*u*p(n) - n*p(n - 1))/(n + 1)
            slope(n + 1) = (n + 1)*p(n) + u*slope(n)
        end do
        n = term%degree
        pull = slope(n + 1)*d/distance
        pull(3) = pull(3) - slope(n)
        pull = pull*mass*term%j*(term%radius/distance)**n/distance**2
    end function zonal_pull

    !> At the offset d from the body. The gradient, if it is wanted, comes from a complex step, which loses no digits.
    pure subroutine add_zonal(term, mass, d, variational, acceleration, gradient)
        type(harmonic), intent(in) :: term
        real(dp), intent(in) :: mass, d(3)
        logical, intent(in) :: variational
        real(dp), intent(inout) :: acceleration(3), gradient(3, 3)
        real(dp), parameter :: nudge = 1e-40_dp
        complex(dp) :: moved(3)
        integer :: i

        acceleration = acceleration + real(zonal_pull(term, mass, cmplx(d, kind=dp)))
        do i = 1, merge(3, 0, variational)
            moved = d
            moved(i) = cmplx(d(i), nudge, dp)
            gradient(:, i) = gradient(:, i) + aimag(zonal_pull(term, mass, moved))/nudge
        end do
    end subroutine add_zonal

    !> Add the force and minus the potential's gradient and, if wanted, their derivatives by position. `drag` gets
    !> those by velocity.
    pure subroutine add_formulas(added, t, state, parameters, variational, acceleration, gradient, drag)
        type(addition), intent(in) :: added
        real(dp), intent(in) :: t, state(6), parameters(:, :)
        logical, intent(in) :: variational
        real(dp), intent(inout) :: acceleration(3), gradient(3, 3)
        real(dp), intent(out) :: drag(3, 3)
        real(dp) :: force(3), slopes(7, 3), energy(1), slope(4, 1), curvature(3, 3)

        force = 0
        slopes = 0
        slope = 0
        curvature = 0
        if (size(added%force%outputs) > 0) then
            if (variational) then
                call evaluate(added%force, t, state, parameters, force, slopes)
            else
                call evaluate(added%force, t, state, parameters, force)
            end if
        end if
        if (size(added%potential%outputs) > 0) then
            if (variational) then
                call evaluate(added%potential, t, state(1:3), parameters, energy, slope, curvature)
            else
                call evaluate(added%potential, t, state(1:3), parameters, energy, slope)
            end if
        end if
        acceleration = acceleration + force - slope(1:3, 1)
        gradient = gradient + transpose(slopes(1:3, :)) - curvature
        drag = transpose(slopes(4:6, :))
    end subroutine add_formulas
end module additions
