!> Fehlberg's 13-stage pair of orders 7 and 8 (NASA TR R-287, 1968, Table X).
module tableau
    use, intrinsic :: iso_c_binding, only: dp => c_double
    implicit none
    private
    public :: dp, stages, nodes, coupling, weights7, weights8

    integer, parameter :: stages = 13

    real(dp), parameter :: nodes(stages) = &
        real([0, 2, 1, 1, 5, 1, 5, 1, 2, 1, 1, 0, 1], dp) / [1, 27, 9, 6, 12, 2, 6, 6, 3, 3, 1, 1, 1]
    real(dp), parameter :: weights7(stages) = [41, 0, 0, 0, 0, 272, 216, 216, 27, 27, 41, 0, 0] / 840.0_dp
    real(dp), parameter :: weights8(stages) = [0, 0, 0, 0, 0, 272, 216, 216, 27, 27, 0, 41, 41] / 840.0_dp

    !> coupling(j, i) is the weight of stage j in stage i. Each line is one stage over a common denominator.
    real(dp), parameter :: coupling(stages, stages) = reshape([ &
        [0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0] / 1.0_dp, &
        [2, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0] / 27.0_dp, &
        [1, 3, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0] / 36.0_dp, &
        [1, 0, 3, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0] / 24.0_dp, &
        [20, 0, -75, 75, 0, 0, 0, 0, 0, 0, 0, 0, 0] / 48.0_dp, &
        [1, 0, 0, 5, 4, 0, 0, 0, 0, 0, 0, 0, 0] / 20.0_dp, &
        [-25, 0, 0, 125, -260, 250, 0, 0, 0, 0, 0, 0, 0] / 108.0_dp, &
        [93, 0, 0, 0, 244, -200, 13, 0, 0, 0, 0, 0, 0] / 900.0_dp, &
        [180, 0, 0, -795, 1408, -1070, 67, 270, 0, 0, 0, 0, 0] / 90.0_dp, &
        [-455, 0, 0, 115, -3904, 3110, -171, 1530, -45, 0, 0, 0, 0] / 540.0_dp, &
        [2383, 0, 0, -8525, 17984, -15050, 2133, 2250, 1125, 1800, 0, 0, 0] / 4100.0_dp, &
        [3, 0, 0, 0, 0, -30, -3, -15, 15, 30, 0, 0, 0] / 205.0_dp, &
        [-1777, 0, 0, -8525, 17984, -14450, 2193, 2550, 825, 1200, 0, 4100, 0] / 4100.0_dp], &
        [stages, stages])
end module tableau
