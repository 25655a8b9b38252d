!> Event functions, and their roots within one step.
!>
!> A step is cut at the extrema of the function, so that each piece holds one root at most.
!> Every value comes from a Runge-Kutta step of the right length; nothing is interpolated.
module events
    use tableau, only: dp
    use equations, only: problem, rates, body_state, frame_size, own_event
    use stepper, only: step
    implicit none
    private
    public :: event, event_from, sample, sample_of, first_sample, roots_in_step, most_roots, plane, impact, is_resolved

    integer, parameter :: plane = 0, apsis = 2, impact = 3, crossing = 4  ! 1 is a sphere
    integer, parameter :: most_roots = 4
    !> A step this short that still does not resolve a user's function holds a jump, as of arctan2 from pi to -pi.
    real(dp), parameter :: across_a_jump = 1e-9_dp

    type :: event
        integer :: kind, target
        real(dp) :: value
        integer :: direction
        real(dp) :: stop_after
    end type event

    !> g(0) is the function a time `offset` into the step, and g(1) its rate.
    type :: sample
        real(dp) :: offset, g(0:1), distance
        real(dp) :: rounding = 0  ! what that of a user's function scales with
    end type sample

contains

    pure type(event) function event_from(row)
        real(dp), intent(in) :: row(5)
        event_from = event(nint(row(1)), nint(row(2)), row(3), nint(row(4)), row(5))
    end function event_from

    pure type(sample) function sample_of(ev, sys, t, y, offset) result(s)
        type(event), intent(in) :: ev
        type(problem), intent(in) :: sys
        real(dp), intent(in) :: t, y(:), offset
        real(dp) :: dy(size(y)), d(3, 3), length(3), own(3)

        call rates(sys, t + offset, y, dy)
        s%offset = offset
        s%distance = 0
        if (ev%kind == plane) then
            s%g = [y(ev%target + 1) - (ev%value - merge(sys%origin, 0.0_dp, ev%target == 0)), dy(ev%target + 1)]
            return
        end if
        if (ev%kind == crossing) then
            own = own_event(sys, ev%target + 1, t + offset, y, dy)
            s%g = own(1:2)
            s%rounding = own(3)
            return
        end if
        d = reshape([y, dy(4:6)], [3, 3]) - body_state(sys, ev%target, t + offset)
        length = frame_size(sys, t + offset)
        d(:, 3) = length(1)*d(:, 3) + 2*length(2)*d(:, 2) + length(3)*d(:, 1)
        d(:, 2) = length(1)*d(:, 2) + length(2)*d(:, 1)
        d(:, 1) = length(1)*d(:, 1)
        s%distance = sqrt(sum(d(:, 1)**2))
        if (ev%kind == apsis) then
            s%g = [sum(d(:, 1)*d(:, 2)), sum(d(:, 2)**2 + d(:, 1)*d(:, 3))]
        else
            s%g = [s%distance - ev%value, sum(d(:, 1)*d(:, 2))/s%distance]
        end if
    end function sample_of

    !> A start within rounding of the surface is on it.
    pure type(sample) function first_sample(ev, sys, t, y) result(s)
        type(event), intent(in) :: ev
        type(problem), intent(in) :: sys
        real(dp), intent(in) :: t, y(:)
        real(dp) :: rounding

        s = sample_of(ev, sys, t, y, 0.0_dp)
        rounding = merge(s%rounding, 1 + abs(ev%value), ev%kind == crossing)
        if (ev%kind == apsis) rounding = sum(abs(y(4:6)))*(1 + s%distance**2)
        if (abs(s%g(0)) <= 4e-15_dp*rounding) s%g(0) = 0
    end function first_sample

    pure type(sample) function sample_at(ev, sys, t, y, offset)
        type(event), intent(in) :: ev
        type(problem), intent(in) :: sys
        real(dp), intent(in) :: t, y(:), offset
        real(dp) :: next(size(y)), error(size(y))

        call step(sys, t, y, offset, next, error)
        sample_at = sample_of(ev, sys, t, next, offset)
    end function sample_at

    !> Whether Hermite's cubic through a step's ends shows what a user's function does within it, which may be quicker
    !> than the motion. It is tried at the golden section, which no whole number of waves shares with the ends.
    pure logical function is_resolved(ev, sys, t, y, next, first, h)
        type(event), intent(in) :: ev
        type(problem), intent(in) :: sys
        real(dp), intent(in) :: t, y(:), next(:), h
        type(sample), intent(in) :: first
        real(dp), parameter :: u = 0.381966_dp, allowed = 1e-3_dp
        type(sample) :: within, last
        real(dp) :: rise, predicted, change

        is_resolved = .true.
        if (ev%kind /= crossing) return
        within = sample_at(ev, sys, t, y, u*h)
        last = sample_of(ev, sys, t, next, h)
        rise = last%g(0) - first%g(0)
        predicted = first%g(0) + u*rise + u*(1 - u)*((1 - u)*(h*first%g(1) - rise) - u*(h*last%g(1) - rise))
        change = abs(within%g(0) - first%g(0)) + abs(last%g(0) - within%g(0))
        is_resolved = abs(predicted - within%g(0)) <= allowed*change + 1e-12_dp*within%rounding
        if (abs(h) < across_a_jump) is_resolved = change < huge(h)
    end function is_resolved

    !> The zero of g(order) between two samples of opposite sign, by the Illinois method.
    pure type(sample) function zero_between(ev, sys, t, y, first, last, order) result(b)
        type(event), intent(in) :: ev
        type(problem), intent(in) :: sys
        real(dp), intent(in) :: t, y(:)
        type(sample), intent(in) :: first, last
        integer, intent(in) :: order
        type(sample) :: a, c
        real(dp) :: offset
        integer :: iteration

        a = first
        b = last
        do iteration = 1, 200
            if (b%g(order) == 0) exit
            offset = b%offset - b%g(order)*(b%offset - a%offset)/(b%g(order) - a%g(order))
            if (abs(a%offset - b%offset) <= 4*epsilon(t)*abs(last%offset) .or. offset == b%offset) exit
            c = sample_at(ev, sys, t, y, offset)
            if (c%g(order) < 0 .eqv. b%g(order) < 0) then
                a%g(order) = a%g(order)/2
            else
                a = b
            end if
            b = c
        end do
    end function zero_between

    !> The offsets of the roots that count, in (0, h], in the order flown.
    pure subroutine roots_in_step(ev, sys, t, y, first, last, starting, offsets, count)
        type(event), intent(in) :: ev
        type(problem), intent(in) :: sys
        real(dp), intent(in) :: t, y(:)
        type(sample), intent(in) :: first, last
        logical, intent(in) :: starting
        real(dp), intent(out) :: offsets(most_roots)
        integer, intent(out) :: count
        type(sample) :: coarse(3), knots(most_roots + 1), root
        real(dp) :: h, quadratic, cubic, wanted
        integer :: i, pieces, n

        ! Two extrema in one step lie on either side of an inflection, which Hermite's cubic predicts.
        h = last%offset
        cubic = 2*(first%g(0) - last%g(0)) + h*(first%g(1) + last%g(1))
        quadratic = last%g(0) - first%g(0) - h*first%g(1) - cubic
        coarse(1:2) = [first, last]
        pieces = 1
        if (quadratic*cubic < 0 .and. abs(quadratic) < 3*abs(cubic)) then
            coarse(2:3) = [sample_at(ev, sys, t, y, -h*quadratic/(3*cubic)), last]
            pieces = 2
        end if

        knots(1) = first
        n = 1
        do i = 1, pieces
            if (coarse(i)%g(1)*coarse(i + 1)%g(1) < 0) then
                n = n + 1
                knots(n) = zero_between(ev, sys, t, y, coarse(i), coarse(i + 1), 1)
            end if
            n = n + 1
            knots(n) = coarse(i + 1)
        end do

        wanted = merge(-1.0_dp, ev%direction*h, ev%kind == impact)
        count = 0
        do i = 1, n - 1
            associate (before => knots(i)%g(0), after => knots(i + 1)%g(0))
                if (before == 0 .or. (before < 0 .and. after < 0) .or. (before > 0 .and. after > 0)) cycle
                if (before*wanted > 0) cycle
            end associate
            root = zero_between(ev, sys, t, y, knots(i), knots(i + 1), 0)
            if (starting .and. first%g(0) == 0 .and. root%offset/h < 1e-7_dp) cycle
            if (ev%kind == crossing .and. abs(h) < across_a_jump) then
                if (abs(root%g(0)) > abs(h*root%g(1)) + 1e-12_dp*root%rounding) cycle
            end if
            if (ev%kind == apsis .and. root%distance > ev%value) cycle
            count = count + 1
            offsets(count) = root%offset
        end do
        if (ev%kind == impact .and. count == 0 .and. last%g(0) < 0) then  ! from the surface, downward
            count = 1
            offsets(1) = 0
        end if
    end subroutine roots_in_step
end module events
