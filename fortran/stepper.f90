!> One Runge-Kutta step, and the size of its error.
module stepper
    use tableau, only: dp, stages, nodes, coupling, weights7, weights8
    use equations, only: problem, rates, nearest_distance, has_bodies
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
        real(dp) :: k(size(y), stages)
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
            if (weights8(i) /= 0) next = next + weights8(i)*k(:n, i)
            if (weights8(i) /= weights7(i)) error = error + (weights8(i) - weights7(i))*k(:n, i)
        end do
        next = y + h*next
        error = h*error
    end subroutine step

    !> Positions against the distance to the nearest body, velocities against that or the speed,
    !> and the transition matrix against its largest entry. Without bodies, each component against itself or 1.
    pure real(dp) function relative_error(sys, t, y, error)
        type(problem), intent(in) :: sys
        real(dp), intent(in) :: t, y(:), error(:)
        real(dp) :: distance
        integer :: n

        n = sys%size
        if (has_bodies(sys)) then
            distance = nearest_distance(sys, t, y(1:3))
            relative_error = max(maxval(abs(error(1:3)))/distance, &
                                 maxval(abs(error(4:6)))/max(distance, maxval(abs(y(4:6)))))
        else
            relative_error = maxval(abs(error(:n))/max(1.0_dp, abs(y(:n))))
        end if
        if (size(y) > n) relative_error = max(relative_error, maxval(abs(error(n + 1:)))/maxval(abs(y(n + 1:))))
        if (.not. sum(abs(error)) < huge(t)) relative_error = huge(t)
    end function relative_error
end module stepper
