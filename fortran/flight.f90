!> One trajectory from start to end: step control, events and the log.
module flight
    use tableau, only: dp
    use equations, only: problem, recentre, nearest_distance, longest_step, has_bodies
    use stepper, only: step, relative_error
    use events, only: event, sample, sample_of, first_sample, roots_in_step, most_roots, plane, impact, is_resolved
    implicit none
    private
    public :: integrate

    integer, parameter :: running = -1, finished = 0, stopped = 1, impacted = 2, out_of_steps = 3, singular = 4
    real(dp), parameter :: shortest_step = 2e-14_dp

contains

    !> `rows` gets a column (event, time, state) for each event and, if `dense`, one with event -1 for each
    !> step. `logged` counts them all, so the caller can come again with more room.
    subroutine integrate(model, watched, tol, max_steps, dense, cancel, y, t0, duration, rows, logged, time, status)
        type(problem), intent(in) :: model
        type(event), intent(in) :: watched(:)
        real(dp), intent(in) :: tol, max_steps, t0, duration
        logical, intent(in) :: dense
        integer, intent(inout), volatile :: cancel
        real(dp), intent(inout), contiguous :: y(:), rows(:, :)
        integer, intent(out) :: logged, status
        real(dp), intent(out) :: time

        type(problem) :: sys
        type(sample) :: before(size(watched))
        real(dp) :: next(size(y)), error(size(y)), seen(size(watched))
        real(dp) :: h, proposal, elapsed, lost, left, steps, ratio, longest
        integer :: e, n

        sys = model
        n = sys%size
        logged = 0
        seen = 0
        time = t0
        status = merge(finished, running, duration == 0)
        do e = 1, size(watched)
            before(e) = first_sample(watched(e), sys, t0, y(:n))
            if (watched(e)%kind == impact .and. before(e)%g(0) < 0) then
                call record(e, t0, y)
                status = impacted
                return
            end if
        end do

        elapsed = 0
        lost = 0
        steps = 0
        proposal = 0.01_dp
        do while (status == running .and. cancel == 0)
            call recentre(sys, y(1))
            left = (duration - elapsed) - lost
            h = sign(min(proposal, abs(left), longest_step(sys, time, y(:n), duration)), duration)
            call step(sys, time, y, h, next, error)
            ratio = relative_error(sys, time, y, error)
            ! The error estimate misses a body that the stages jump over, so no step may cover its distance.
            if (has_bodies(sys)) then
                if (sqrt(sum((next(1:3) - y(1:3))**2)) > nearest_distance(sys, time, y(1:3))) ratio = huge(h)
            end if
            do e = 1, size(watched)
                if (ratio > tol) exit
                if (.not. is_resolved(watched(e), sys, time, y(:n), next(:n), before(e), h)) ratio = 50*tol  ! halve it
            end do
            ! A system without bodies may have any unit of time.
            longest = merge(1.0_dp, max(1.0_dp, abs(elapsed)), has_bodies(sys))
            proposal = min(longest, abs(h)*min(4.0_dp, max(0.1_dp, 0.8_dp*(tol/max(ratio, tiny(h)))**0.125_dp)))
            if (ratio <= tol) then
                if (dense) call record(0, time, y)
                call meet_events()
                if (status /= running) exit
                y = next
                lost = lost + (h - ((elapsed + h) - elapsed))
                elapsed = elapsed + h
                time = t0 + (elapsed + lost)
                steps = steps + 1
                if (steps >= max_steps) status = out_of_steps
                if (abs(h) >= abs(left)) then
                    status = finished
                    time = t0 + duration
                end if
            end if
            if (status == running .and. proposal < shortest_step) status = singular
        end do
        y(1) = y(1) + sys%origin

    contains

        subroutine record(number, t, state)
            integer, intent(in) :: number
            real(dp), intent(in) :: t, state(:)

            logged = logged + 1
            if (logged > size(rows, 2)) return
            rows(:, logged) = [real(number - 1, dp), t, state(1) + sys%origin, state(2:n)]
            if (number == 0) return
            if (watched(number)%kind == plane) rows(3 + watched(number)%target, logged) = watched(number)%value
        end subroutine record

        !> Log the roots of this step in the order flown, and stop at one that ends the flight.
        subroutine meet_events()
            real(dp) :: offsets(most_roots, size(watched)), at_root(size(y)), offset
            type(sample) :: after
            integer :: i, count, earliest(2)

            offsets = huge(h)
            do i = 1, size(watched)
                after = sample_of(watched(i), sys, time, next(:n), h)
                call roots_in_step(watched(i), sys, time, y(:n), before(i), after, steps == 0, offsets(:, i), count)
                offsets(count + 1:, i) = huge(h)
                before(i) = sample(0.0_dp, after%g, after%distance)
            end do
            do count = 1, size(offsets)
                earliest = minloc(abs(offsets))
                i = earliest(2)
                offset = offsets(earliest(1), i)
                if (offset == huge(h)) return
                offsets(earliest(1), i) = huge(h)
                call step(sys, time, y, offset, at_root, error)
                call record(i, time + offset, at_root)
                seen(i) = seen(i) + 1
                if (seen(i) == watched(i)%stop_after) then
                    status = merge(impacted, stopped, watched(i)%kind == impact)
                    y = at_root
                    time = time + offset
                    return
                end if
            end do
        end subroutine meet_events
    end subroutine integrate
end module flight
