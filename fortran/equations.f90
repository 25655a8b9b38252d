!> The equations of motion of every model and their variational equations, written from the formulas.
!>
!> A state y is a position, a velocity and, optionally, the 6 x 6 transition matrix. Its x is measured
!> from `origin`, which follows the nearer body so that close passes keep their digits. The state of a
!> user's own system has any size, and no such origin.
module equations
    use tableau, only: dp
    use ephemeris, only: body_count, body_mass, body_motion, time_to_edge
    use forces, only: perturbation, time_to_shadow
    use additions, only: addition, addition_from, add_zonal, add_formulas
    use formulas, only: evaluate
    implicit none
    private
    public :: problem, problem_from, rates, body_state, nearest_distance, recentre, longest_step, frame_size
    public :: has_bodies, own_event

    integer, parameter :: cr3bp = 0, hill = 1, bicircular = 2, planet_perturbed = 3, ephemeris = 4
    integer, parameter :: ephemeris_with_forces = 5, elliptic = 6, any_equations = 7
    integer, parameter :: primary = 0, secondary = 1, sun = 2  ! the bodies of an ephemeris follow, from 3

    type :: problem
        integer :: model
        ! In the planet-perturbed model, "sun" stands for the other planet.
        real(dp) :: mu, sun_mass, sun_distance, sun_rate, sun_phase
        real(dp), allocatable :: window(:)  ! of an ephemeris
        real(dp) :: origin = 0
        real(dp) :: eccentricity = 0
        logical :: has_forces = .false.     ! harmonics or sunlight
        integer :: size = 6                 ! of a state
        type(addition) :: added
    end type problem

contains

    pure type(problem) function problem_from(constants, window, added)
        real(dp), intent(in) :: constants(6), window(:), added(:)
        problem_from = problem(nint(constants(1)), constants(2), constants(3), constants(4), constants(5), &
                             constants(6), window)
        problem_from%has_forces = problem_from%model == ephemeris_with_forces
        if (problem_from%has_forces) problem_from%model = ephemeris
        if (problem_from%model == elliptic) problem_from%eccentricity = constants(3)
        problem_from%added = addition_from(added)
        if (problem_from%model == any_equations) problem_from%size = size(problem_from%added%force%outputs)
    end function problem_from

    pure logical function has_bodies(sys)
        type(problem), intent(in) :: sys
        has_bodies = sys%model /= any_equations
    end function has_bodies

    !> Those of the user's formulas, and their rates of change. On real dates, the states of the bodies may come first.
    pure function parameters_at(sys, t) result(values)
        type(problem), intent(in) :: sys
        real(dp), intent(in) :: t
        real(dp) :: values(sys%added%parameter_count, 2), motion(3, 3)
        integer :: k, of_bodies

        of_bodies = size(values, 1) - size(sys%added%parameters)
        values = 0
        values(of_bodies + 1:, 1) = sys%added%parameters
        do k = 1, of_bodies/6
            motion = body_motion(sys%window, k, t)
            values(6*k - 5:6*k, 1) = [motion(:, 1), motion(:, 2)]
            values(6*k - 5:6*k, 2) = [motion(:, 2), motion(:, 3)]
        end do
    end function parameters_at

    !> The user's event of that number at a state whose rates are dy: its value, its rate, and what its rounding
    !> scales with.
    pure function own_event(sys, number, t, y, dy) result(g)
        type(problem), intent(in) :: sys
        integer, intent(in) :: number
        real(dp), intent(in) :: t, y(:), dy(:)
        real(dp) :: g(3), state(size(y)), value(1), slopes(size(y) + 1, 1)

        state = y
        state(1) = state(1) + sys%origin
        call evaluate(sys%added%events(number), t, state, parameters_at(sys, t), value, slopes)
        g = [value(1), sum(slopes(:, 1)*[dy, 1.0_dp]), sum(abs(slopes(:, 1))*(1 + abs([state, t])))]
    end function own_event

    !> Position, velocity and acceleration of a body, as columns.
    pure function body_state(sys, body, t) result(state)
        type(problem), intent(in) :: sys
        integer, intent(in) :: body
        real(dp), intent(in) :: t
        real(dp) :: state(3, 3), angle

        state = 0
        if (sys%model == ephemeris) then
            state = body_motion(sys%window, body - sun, t)
        else if (body == sun) then
            angle = sys%sun_phase - sys%sun_rate*t
            state(1:2, 1) = sys%sun_distance*[cos(angle), sin(angle)]
            state(1:2, 2) = sys%sun_rate*[state(2, 1), -state(1, 1)]
            state(1:2, 3) = -sys%sun_rate**2*state(1:2, 1)
        else if (sys%model /= hill) then
            state(1, 1) = merge(-sys%mu, 1 - sys%mu, body == primary)
        end if
        state(1, 1) = state(1, 1) - sys%origin
    end function body_state

    !> The true length of the frame's unit, and its first two derivatives. It changes only in the elliptic problem.
    pure function frame_size(sys, t) result(length)
        type(problem), intent(in) :: sys
        real(dp), intent(in) :: t
        real(dp) :: length(3), conic, swelling

        conic = 1 + sys%eccentricity*cos(t)
        swelling = sys%eccentricity*sin(t)/conic
        length = (1 - sys%eccentricity**2)/conic*[1.0_dp, swelling, 2*swelling**2 + (conic - 1)/conic]
    end function frame_size

    pure real(dp) function nearest_distance(sys, t, r)
        type(problem), intent(in) :: sys
        real(dp), intent(in) :: t, r(3)
        real(dp) :: centre(3, 3)
        integer :: body, range(2)

        range = [primary, secondary]
        if (sys%model == bicircular .or. sys%model == planet_perturbed) range = [primary, sun]
        if (sys%model == ephemeris) range = sun + [1, body_count(sys%window)]
        nearest_distance = huge(t)
        do body = range(1), range(2)
            centre = body_state(sys, body, t)
            nearest_distance = min(nearest_distance, sqrt(sum((r - centre(:, 1))**2)))
        end do
    end function nearest_distance

    !> The error estimate is blind to a jump in time, so one tiny step crosses each edge of an ephemeris's segments.
    pure real(dp) function longest_step(sys, t, y, sense)
        type(problem), intent(in) :: sys
        real(dp), intent(in) :: t, y(:), sense
        real(dp), parameter :: tiny_step = 1e-9_dp

        longest_step = huge(t)
        if (sys%model == ephemeris) longest_step = max(time_to_edge(sys%window, t, sense) - tiny_step/2, tiny_step)
        if (sys%has_forces) longest_step = min(longest_step, time_to_shadow(sys%window, t, y))
    end function longest_step

    pure subroutine recentre(sys, x)
        type(problem), intent(inout) :: sys
        real(dp), intent(inout) :: x
        real(dp) :: origin

        if (any(sys%model == [hill, ephemeris, any_equations])) return
        origin = merge(-sys%mu, 1 - sys%mu, x + sys%origin < 0.5_dp - sys%mu)
        x = x + (sys%origin - origin)
        sys%origin = origin
    end subroutine recentre

    !> Add the attraction of a point mass at offset -d and, if wanted, its gradient.
    pure subroutine attract(mass, d, variational, acceleration, gradient)
        real(dp), intent(in) :: mass, d(3)
        logical, intent(in) :: variational
        real(dp), intent(inout) :: acceleration(3), gradient(3, 3)
        real(dp) :: square, pull
        integer :: i

        square = sum(d**2)
        pull = mass/(square*sqrt(square))
        acceleration = acceleration - pull*d
        if (.not. variational) return
        do i = 1, 3
            gradient(:, i) = gradient(:, i) + 3*pull*d(i)/square*d
            gradient(i, i) = gradient(i, i) - pull
        end do
    end subroutine attract

    !> Add harmonics and sunlight and, if wanted, their gradient by central differences.
    pure subroutine perturb(sys, t, r, variational, acceleration, gradient)
        type(problem), intent(in) :: sys
        real(dp), intent(in) :: t, r(3)
        logical, intent(in) :: variational
        real(dp), intent(inout) :: acceleration(3), gradient(3, 3)
        real(dp) :: nudge(3)
        integer :: i

        acceleration = acceleration + perturbation(sys%window, t, r)
        do i = 1, merge(3, 0, variational)
            nudge = 0
            nudge(i) = 1e-6_dp*nearest_distance(sys, t, r)
            gradient(:, i) = gradient(:, i) + (perturbation(sys%window, t, r + nudge) &
                                               - perturbation(sys%window, t, r - nudge))/(2*nudge(i))
        end do
    end subroutine perturb

    !> Of a system that is a formula and nothing else.
    pure subroutine own_rates(sys, t, y, dy)
        type(problem), intent(in) :: sys
        real(dp), intent(in) :: t, y(:)
        real(dp), intent(out) :: dy(:)
        real(dp) :: slopes(sys%size + 1, sys%size)
        integer :: k, n

        n = sys%size
        if (size(y) == n) then
            call evaluate(sys%added%force, t, y, parameters_at(sys, t), dy)
            return
        end if
        call evaluate(sys%added%force, t, y(:n), parameters_at(sys, t), dy(:n), slopes)
        do k = n, n*n, n
            dy(k + 1:k + n) = matmul(y(k + 1:k + n), slopes(:n, :))
        end do
    end subroutine own_rates

    !> Add what a frame of another rate, the light and the zonal harmonics change.
    pure subroutine add_named_terms(sys, t, r, variational, acceleration, gradient)
        type(problem), intent(in) :: sys
        real(dp), intent(in) :: t, r(3)
        logical, intent(in) :: variational
        real(dp), intent(inout) :: acceleration(3), gradient(3, 3)
        real(dp) :: centre(3, 3), length(3), mass
        integer :: k

        acceleration(1:2) = acceleration(1:2) + (sys%added%rate**2 - 1)*[r(1) + sys%origin, r(2)]
        do k = 1, 2
            gradient(k, k) = gradient(k, k) + (sys%added%rate**2 - 1)
        end do

        if (sys%model == hill) then
            acceleration(1) = acceleration(1) + sys%added%push
        else
            centre = body_state(sys, merge(sun, primary, sys%model == bicircular), t)
            mass = merge(sys%sun_mass, 1 - sys%mu, sys%model == bicircular)
            call attract(-sys%added%lightness*mass, r - centre(:, 1), variational, acceleration, gradient)
        end if

        ! The bodies' radii are fixed, while the elliptic problem's unit changes.
        length = frame_size(sys, t)
        do k = 1, size(sys%added%zonal)
            associate (term => sys%added%zonal(k))
                centre = body_state(sys, term%body, t)
                mass = merge(1.0_dp, merge(1 - sys%mu, sys%mu, term%body == primary), sys%model == hill)
                call add_zonal(term, mass/length(1)**term%degree, r - centre(:, 1), variational, acceleration, gradient)
            end associate
        end do
    end subroutine add_named_terms

    pure subroutine rates(sys, t, y, dy)
        type(problem), intent(in) :: sys
        real(dp), intent(in) :: t
        real(dp), intent(in), contiguous :: y(:)
        real(dp), intent(out), contiguous :: dy(:)
        real(dp) :: a(3), gradient(3, 3), r(3), at_sun(3), angle, motion(3, 3), turning, drag(3, 3)
        logical :: variational
        integer :: k

        if (sys%model == any_equations) then
            call own_rates(sys, t, y, dy)
            return
        end if
        variational = size(y) > 6
        gradient = 0
        r = y(1:3)
        turning = merge(0, 2, sys%model == ephemeris)*sys%added%rate
        if (sys%model == ephemeris) then
            a = 0
            do k = 1, body_count(sys%window)
                motion = body_motion(sys%window, k, t)
                call attract(body_mass(sys%window, k), r - motion(:, 1), variational, a, gradient)
                if (k > 1) a = a - body_mass(sys%window, k)*motion(:, 1)/norm2(motion(:, 1))**3
            end do
            if (sys%has_forces) call perturb(sys, t, r, variational, a, gradient)
        else if (sys%model == hill) then
            a = [3*r(1), 0.0_dp, -r(3)]
            gradient(1, 1) = 3
            gradient(3, 3) = -1
            call attract(1.0_dp, r, variational, a, gradient)
        else
            a = [r(1) + sys%origin, r(2), 0.0_dp]
            gradient(1, 1) = 1
            gradient(2, 2) = 1
            call attract(1 - sys%mu, [r(1) + (sys%origin + sys%mu), r(2), r(3)], variational, a, gradient)
            call attract(sys%mu, [r(1) + (sys%origin - (1 - sys%mu)), r(2), r(3)], variational, a, gradient)
        end if
        if (sys%model == bicircular .or. sys%model == planet_perturbed) then
            angle = sys%sun_phase - sys%sun_rate*t
            at_sun = sys%sun_distance*[cos(angle), sin(angle), 0.0_dp]
            call attract(sys%sun_mass, [r(1) + sys%origin, r(2), r(3)] - at_sun, variational, a, gradient)
            if (sys%model == bicircular) a = a - sys%sun_mass/sys%sun_distance**3*at_sun
        end if
        if (sys%added%has_named_terms) call add_named_terms(sys, t, r, variational, a, gradient)
        if (sys%model == elliptic) then
            a(3) = a(3) - sys%eccentricity*cos(t)*r(3)
            gradient(3, 3) = gradient(3, 3) - sys%eccentricity*cos(t)
            a = a/(1 + sys%eccentricity*cos(t))
            gradient = gradient/(1 + sys%eccentricity*cos(t))
        end if
        if (sys%added%has_formulas) then
            call add_formulas(sys%added, t, [y(1) + sys%origin, y(2:6)], parameters_at(sys, t), variational, a, &
                              gradient, drag)
        end if

        dy(1:3) = y(4:6)
        dy(4:6) = a + turning*[y(5), -y(4), 0.0_dp]
        do k = 6, size(y) - 6, 6
            dy(k + 1:k + 3) = y(k + 4:k + 6)
            dy(k + 4:k + 6) = matmul(gradient, y(k + 1:k + 3)) + turning*[y(k + 5), -y(k + 4), 0.0_dp]
            if (sys%added%has_formulas) dy(k + 4:k + 6) = dy(k + 4:k + 6) + matmul(drag, y(k + 4:k + 6))
        end do
    end subroutine rates
end module equations
