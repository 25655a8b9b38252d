!> One Runge-Kutta step, and the size of its error.
module stepper
    use tableau, only: dp, stages, nodes, coupling, weights7, weights8
    use equations, only: problem, rates, nearest_distance
    implicit none
    private
    public :: step, relative_error

contains

    !> The eighth-order solution, and its difference from the seventh-order one.
    pure subroutine step(sys, t, y, h, next, error)
        type(problem), intent(in) :: sys
        real(dp), intent(in) :: t, h
        real(dp), intent(in), contiguous :: y(:)
        real(dp), intent(out), contiguous :: next(:), error(:)
        real(dp) :: k(42, stages)
        integer :: i, j, n

        n = size(y)
        do i = 1, stages
            next = 0
            do j = 1, i - 1
                if (coupling(j, i) /= 0) next = next + coupling(j, i)*k(:n, j)
            end do
            next = y + h*next
            call rates(sys, t + nodes(i)*h, next, k(:n, i))
        end do
        next = 0
        error = 0
        do i = 1, stages
            next = next + weights8(i)*k(:n, i)
            error = error + (weights8(i) - weights7(i))*k(:n, i)
        end do
        next = y + h*next
        error = h*error
    end subroutine step

    !> Positions against the distance to the nearest body, velocities against that or the speed,
    !> and the transition matrix against its largest entry.
    pure real(dp) function relative_error(sys, t, y, error)
        type(problem), intent(in) :: sys
        real(dp), intent(in) :: t, y(:), error(:)
        real(dp) :: distance

        distance = nearest_distance(sys, t, y(1:3))
        relative_error = max(maxval(abs(error(1:3)))/distance, &
                             maxval(abs(error(4:6)))/max(distance, maxval(abs(y(4:6)))))
        if (size(y) > 6) relative_error = max(relative_error, maxval(abs(error(7:)))/maxval(abs(y(7:))))
        if (.not. sum(abs(error)) < huge(t)) relative_error = huge(t)
    end function relative_error
end module stepper
