!> What Python calls. Reals are c_double here because f2py maps other kind names to single precision.
module reference
    use, intrinsic :: iso_c_binding, only: c_double
    implicit none

contains

    !> Fly one state, which may be followed by its transition matrix, with adaptive steps.
    subroutine fly(constants, window, n_window, added, n_added, table, n_events, tol, max_steps, dense, cancel, y, n, &
                   t0, duration, rows, width, capacity, logged, time, status)
        use equations, only: problem_from
        use events, only: event_from
        use flight, only: integrate
        !f2py threadsafe
        !f2py intent(hide) :: n_window, n_added, n, width, capacity
        integer, intent(in) :: n_window, n_added, n_events, n, width, capacity, dense
        real(c_double), intent(in) :: constants(6), window(n_window), added(n_added), table(5, 16)
        real(c_double), intent(in) :: tol, max_steps, t0, duration
        integer, intent(inout) :: cancel(1)
        real(c_double), intent(inout) :: y(n), rows(width, capacity)
        integer, intent(out) :: logged, status
        real(c_double), intent(out) :: time
        integer :: e

        call integrate(problem_from(constants, window, added), [(event_from(table(:, e)), e=1, n_events)], tol, &
                       max_steps, dense /= 0, cancel(1), y, t0, duration, rows, logged, time, status)
    end subroutine fly

    !> Equal steps with no error control, from which the order of the method can be observed.
    subroutine fixed_steps(constants, start, duration, count, y)
        use equations, only: problem_from
        use stepper, only: step
        real(c_double), intent(in) :: constants(6), start(6), duration
        integer, intent(in) :: count
        real(c_double), intent(out) :: y(6)
        real(c_double), parameter :: nothing(1) = 0
        real(c_double) :: next(6), error(6)
        integer :: i

        y = start
        do i = 0, count - 1
            call step(problem_from(constants, nothing, nothing), i*duration/count, y, duration/count, next, error)
            y = next
        end do
    end subroutine fixed_steps

    subroutine butcher(a, b7, b8, c)
        use tableau, only: coupling, nodes, weights7, weights8
        real(c_double), intent(out) :: a(13, 13), b7(13), b8(13), c(13)

        a = transpose(coupling)
        b7 = weights7
        b8 = weights8
        c = nodes
    end subroutine butcher
end module reference
